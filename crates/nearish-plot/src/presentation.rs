//! What makes a report its reader's: the title, the words, the dates and the outline.

use nearish_io::{Date, grouped};

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// A noun in the singular and in the plural.
#[derive(Clone)]
pub(crate) struct Noun {
    pub(crate) one: String,
    pub(crate) many: String,
}

impl Noun {
    /// The noun for a `word`, whose plural may follow a slash.
    fn new(word: &str) -> Self {
        let regular = || match word
            .strip_suffix('y')
            .filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u']))
        {
            Some(stem) => format!("{stem}ies"),
            None if word.ends_with(['s', 'x']) || word.ends_with("ch") || word.ends_with("sh") => {
                format!("{word}es")
            }
            None => format!("{word}s"),
        };
        let (one, many) = word
            .split_once('/')
            .map_or_else(|| (word, regular()), |(one, many)| (one, many.trim().to_owned()));
        Self { one: one.trim().to_owned(), many }
    }

    /// A `count` with this noun.
    pub(crate) fn count(&self, count: impl Into<u64>) -> String {
        let count = count.into();
        format!("{} {}", grouped(count), if count == 1 { &self.one } else { &self.many })
    }
}

/// A `count` with a regular `noun`.
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    Noun::new(noun).count(count)
}

/// The `text` with a capital as its first letter.
pub(crate) fn capitalized(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// The reader's words for a point, a step and a unit of size.
#[derive(Clone)]
pub struct Words {
    pub(crate) point: Noun,
    pub(crate) step: Noun,
    pub(crate) size: Option<Noun>,
}

impl Words {
    /// Up to three `words`. Where steps `have_dates`, they are days unless a word says otherwise.
    pub fn new(words: &[&str], have_dates: bool) -> Self {
        let noun =
            |at: usize| words.get(at).filter(|word| !word.is_empty()).map(|word| Noun::new(word));
        let step = Noun::new(if have_dates { "day" } else { "step" });
        Self {
            point: noun(0).unwrap_or(Noun::new("point")),
            step: noun(1).unwrap_or(step),
            size: noun(2),
        }
    }
}

/// How the pictures and the report present a population.
#[derive(Clone)]
pub struct Presentation {
    /// The title of the report, in place of a plain one.
    pub title: Option<String>,
    /// What the population is called.
    pub name: String,
    /// The words for points, steps and sizes.
    pub words: Words,
    /// The date of step 0.
    pub day_zero: Option<Date>,
    /// Lines to draw on each map, in the coordinates of the points.
    pub outline: Vec<Vec<[f64; 2]>>,
}

impl Presentation {
    /// The day, the month and the year of a `step`, if steps have dates.
    fn date(&self, step: i64) -> Option<(u32, &'static str, String)> {
        let text = Date(self.day_zero?.0 + step as i32).to_string();
        let mut parts = text.rsplitn(3, '-');
        let [day, month] =
            [parts.next()?, parts.next()?].map(|part| part.parse::<u32>().unwrap_or(1));
        Some((day, MONTHS[month as usize - 1], parts.next()?.to_owned()))
    }

    /// A `step` in a sentence.
    pub(crate) fn when(&self, step: impl Into<i64>) -> String {
        let step = step.into();
        self.date(step).map_or(format!("{} {step}", self.words.step.one), |(day, month, year)| {
            format!("{day} {month} {year}")
        })
    }

    /// A `step` on an axis.
    pub(crate) fn tick(&self, step: f64) -> String {
        self.date(step as i64)
            .map_or(crate::chart::short(step), |(day, month, _)| format!("{day} {}", &month[..3]))
    }

    /// The name of an axis of these `steps`.
    pub(crate) fn axis(&self, steps: [usize; 2]) -> String {
        match steps.map(|step| self.date(step as i64)) {
            [Some((.., first)), Some((.., last))] if first == last => first,
            [Some((.., first)), Some((.., last))] => format!("{first} to {last}"),
            _ => self.words.step.one.clone(),
        }
    }
}

#[test]
fn plurals_are_regular_unless_they_are_given() {
    let plurals =
        ["farm", "county", "day", "bush", "person / people"].map(|word| Noun::new(word).many);
    assert_eq!(plurals, ["farms", "counties", "days", "bushes", "people"]);
}
