//! Calendar dates, as people and spreadsheets write them.

use std::fmt;

use chrono::NaiveDate;

use crate::table::iso_date;

/// A day of the Gregorian calendar, counted from 1 January 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date(pub i32);

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The place of the name that a `word` of at least three letters is the start of.
fn find(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

impl Date {
    /// The day 0 of spreadsheets, which store dates as numbers.
    pub(crate) const OF_SPREADSHEETS: Self = Self(-25_569);

    fn new(year: &str, month: u32, day: u32) -> Option<Self> {
        let year = match (year.len(), year.parse::<i32>().ok()?) {
            (2, short @ ..69) => 2000 + short,
            (2, short) => 1900 + short,
            (4, year) => year,
            _ => return None,
        };
        let date = NaiveDate::from_ymd_opt(year, month, day)?;
        Some(Self(date.signed_duration_since(NaiveDate::default()).num_days() as i32))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&iso_date(self.0))
    }
}

/// What a text means if its day comes before its month, and if it comes after. The two are the same
/// where the text itself says which is which.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Readings {
    pub(crate) day_first: Option<Date>,
    pub(crate) month_first: Option<Date>,
    /// Whether its parts are joined by dots, which no country does with the month first.
    pub(crate) has_dots: bool,
}

impl Readings {
    /// Reads a date. A weekday before it and a time of day after it are left out.
    pub(crate) fn of(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let before_time = text
            .split_once(':')
            .map(|(start, _)| start.trim_end_matches(|c: char| c.is_ascii_digit()));
        let date = before_time.map_or(Some(&*text), |start| start.strip_suffix([' ', 't']))?;
        let words = date.split(['-', '/', '.', ' ', ',']).filter(|word| !word.is_empty());
        let (mut numbers, mut month) = (Vec::new(), None);
        for word in words.filter(|word| find(&WEEKDAYS, word).is_none()) {
            let digits = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|end| word.strip_suffix(end))
                .unwrap_or(word);
            match find(&MONTHS, word) {
                Some(number) if month.is_none() => month = Some(number as u32 + 1),
                _ if digits.bytes().all(|byte| byte.is_ascii_digit()) => numbers.push(digits),
                _ => return None,
            }
        }
        let number = |digits: &str| digits.parse().ok().filter(|_| digits.len() <= 2);
        let [day_first, month_first] = match (&numbers[..], month) {
            (&[all], None) if all.len() == 8 => {
                [Date::new(&all[..4], number(&all[4..6])?, number(&all[6..])?); 2]
            }
            (&[year, month, day], None) if year.len() == 4 => {
                [Date::new(year, number(month)?, number(day)?); 2]
            }
            (&[year, day], Some(month)) if year.len() == 4 => {
                [Date::new(year, month, number(day)?); 2]
            }
            (&[day, year], Some(month)) => [Date::new(year, month, number(day)?); 2],
            (&[first, second, year], None) => {
                let [first, second] = [number(first)?, number(second)?];
                [Date::new(year, second, first), Date::new(year, first, second)]
            }
            _ => return None,
        };
        day_first.or(month_first).map(|_| Self {
            day_first,
            month_first,
            has_dots: date.contains('.'),
        })
    }

    /// The date, if the text allows only one.
    pub(crate) fn only(self) -> Option<Date> {
        match (self.day_first, self.month_first) {
            (Some(first), Some(second)) if first != second && !self.has_dots => None,
            (first, second) => first.or(second),
        }
    }
}

impl std::str::FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let readings = Readings::of(text).ok_or("it must be a date such as 2025-12-31")?;
        let doubt = "it could have the day or the month first; write it like 2025-12-31";
        readings.only().ok_or_else(|| doubt.to_owned())
    }
}

#[test]
fn dates_are_read_in_every_common_form() {
    for text in [
        "2026-03-14",
        "2026/3/14",
        "20260314",
        "14.03.2026",
        "14.3.26",
        "14/03/2026",
        "3/14/26",
        "14-Mar-26",
        "14 March 2026",
        "Saturday, March 14th, 2026",
        "2026-03-14T23:59:59.5+01:00",
        "3/14/2026 1:05 PM",
        "2026 Mar 14",
    ] {
        assert_eq!(
            text.parse::<Date>().map(|date| date.to_string()).as_deref(),
            Ok("2026-03-14"),
            "{text}"
        );
    }
    for text in [
        "3/4/2026",
        "2026-02-30",
        "13/13/2026",
        "March 2026",
        "14 Mar",
        "12",
        "2026-03-14 or so",
        "1-2-3",
    ] {
        assert!(text.parse::<Date>().is_err(), "{text}");
    }
    assert_eq!("04.03.2026".parse(), "2026-03-04".parse::<Date>());
    assert_eq!("1899-12-30".parse(), Ok(Date::OF_SPREADSHEETS));
}
