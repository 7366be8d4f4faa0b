//! The folder that an outbreak fills.

use std::path::{Path, PathBuf};

use nearish::Points;
use nearish::spread::{Comparison, Counts, Measure, Outcome, Risk, Run};
use serde_json::Value;

use super::points::{coordinate_names, write_rows};
use super::text::Text;
use crate::{Error, Ids, Output, Result, Staged};

/// A row of `curve.csv`, after its run.
pub fn curve_row(counts: &Counts) -> [u32; 7] {
    let Counts { step, susceptible, exposed, infectious, recovered, removed, new_cases, .. } =
        *counts;
    [step, susceptible, exposed, infectious, recovered, removed, new_cases]
}

/// A row of `comparison.csv`, after its policy and measure.
pub fn comparison_row(outcome: &Outcome) -> [f64; 8] {
    let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| outcome.quantile(share));
    [
        outcome.mean(),
        outcome.se(),
        p05,
        p50,
        p95,
        outcome.difference(),
        outcome.difference_se(),
        outcome.best(),
    ]
}

/// The name of a picture that is `plain` without policies, for the `policy` of this number and
/// name. The number keeps it distinct on any file system, and the name is cut down to what is safe
/// there.
pub fn picture_name(plain: &str, policy: Option<(usize, &str)>) -> String {
    let (Some((number, name)), Some((stem, extension))) = (policy, plain.split_once('.')) else {
        return plain.to_owned();
    };
    let safe = |c: char| if c.is_alphanumeric() { c } else { '-' };
    format!(
        "{stem}-{}-{}.{extension}",
        number + 1,
        name.chars().take(40).map(safe).collect::<String>()
    )
}

/// Whether `name` is that of a file which one call may write and the next may not.
fn is_optional(name: &str) -> bool {
    let is_picture = |(stem, extension)| {
        name.starts_with(stem) && name.ends_with(extension) && !name.contains(['/', '\\'])
    };
    ["cases.csv", "comparison.csv", "risk.csv", "local_r.csv", "local_r.png", "report.html"]
        .contains(&name)
        || [("map", ".png"), ("spread", ".gif")].into_iter().any(is_picture)
}

/// A folder whose files all get their names at the end, so it never mixes two calls.
pub struct OutbreakFolder<'a> {
    path: PathBuf,
    ids: Option<&'a Ids>,
    /// The names of the policies. If there are any, each table begins with a column for them.
    policies: Vec<String>,
    curve: Output,
    summary: Output,
    cases: Option<Output>,
    finished: Vec<(String, Staged)>,
}

fn start_table(path: &Path, policies: &[String], header: &str) -> Result<Output> {
    let mut output = Output::create(Some(path))?;
    output.write(format!("{}{header}\n", if policies.is_empty() { "" } else { "policy," }))?;
    Ok(output)
}

/// The columns of a summary. Those of control are there with `policies` only.
fn measures(policies: &[String]) -> &'static [Measure] {
    if policies.is_empty() { &Measure::ALL[..3] } else { Measure::ALL }
}

impl<'a> OutbreakFolder<'a> {
    /// Makes the folder if need be, and starts its tables.
    pub fn create(
        path: &Path,
        with_cases: bool,
        ids: Option<&'a Ids>,
        policies: Vec<String>,
    ) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|error| {
            Error::io(path.display(), &error).hint("-o names a folder for the outbreak's files")
        })?;
        let table = |name: &str, header: &str| start_table(&path.join(name), &policies, header);
        let measures: Vec<&str> =
            measures(&policies).iter().map(|measure| measure.name()).collect();
        Ok(Self {
            path: path.to_owned(),
            ids,
            curve: table(
                "curve.csv",
                "run,step,susceptible,exposed,infectious,recovered,removed,new_cases",
            )?,
            summary: table("summary.csv", &format!("run,{}", measures.join(",")))?,
            cases: with_cases.then(|| table("cases.csv", "run,point,step,source")).transpose()?,
            finished: Vec::new(),
            policies,
        })
    }

    /// What the rows of a `policy` begin with.
    fn lead(&self, policy: usize) -> String {
        let mut text = Text::default();
        self.policies.get(policy).inspect(|name| _ = text.field(name).put(","));
        String::from_utf8_lossy(&text.0).into_owned()
    }

    /// Adds the rows of a run under the `policy` of this number.
    pub fn add_run(&mut self, policy: usize, run: &Run) -> Result<()> {
        let lead = format!("{}{}", self.lead(policy), run.number());
        let (mut curve, mut summary) = (Text::default(), Text::default());
        for counts in run.curve() {
            curve_row(counts)
                .into_iter()
                .fold(curve.put(&lead), |text, count| text.put(",").whole(count))
                .put("\n");
        }
        let values = measures(&self.policies).iter().map(|measure| run.measure(*measure));
        values.fold(summary.put(&lead), |text, value| text.put(",").figure(value)).put("\n");
        self.curve.write(curve.0)?;
        self.summary.write(summary.0)?;
        let Some(output) = &mut self.cases else { return Ok(()) };
        run.traced().chunks(1 << 14).try_for_each(|cases| {
            let mut text = Text::default();
            for case in cases {
                text.put(&lead)
                    .put(",")
                    .id(self.ids, case.point)
                    .put(",")
                    .whole(case.step)
                    .put(",");
                case.source
                    .into_iter()
                    .fold(&mut text, |text, source| text.id(self.ids, source))
                    .put("\n");
            }
            output.write(text.0)
        })
    }

    /// Adds `comparison.csv`, from a comparison for each measure.
    pub fn add_comparison(&mut self, comparisons: &[Comparison]) -> Result<()> {
        let mut text = Text::default();
        text.put("policy,measure,mean,se,p05,p50,p95,difference,difference_se,best\n");
        for policy in 0..self.policies.len() {
            for (measure, comparison) in Measure::ALL.iter().zip(comparisons) {
                let row = comparison_row(&comparison.outcomes()[policy]).into_iter();
                row.fold(text.put(&self.lead(policy)).put(measure.name()), |text, x| {
                    text.put(",").figure(x)
                })
                .put("\n");
            }
        }
        self.add_file("comparison.csv", text.0)
    }

    /// Adds `risk.csv`, from the risk under each policy.
    pub fn add_risk(&mut self, points: &Points, risks: &[Risk]) -> Result<()> {
        let header =
            format!("point,{},infected,culled,vaccinated", coordinate_names(points).join(","));
        let mut output = start_table(&self.path.join("risk.csv"), &self.policies, &header)?;
        for (policy, risk) in risks.iter().enumerate() {
            self.point_rows(&mut output, &self.lead(policy), points, |point| {
                risk.shares(point as u32).expect("the risk is of these points")
            })?;
        }
        self.finished.push(("risk.csv".into(), output.finish()?));
        Ok(())
    }

    /// Adds `local_r.csv`, which is the same under every policy.
    pub fn add_local_r(&mut self, points: &Points, local_r: &[f64]) -> Result<()> {
        let header = format!("point,{},r", coordinate_names(points).join(","));
        let mut output = start_table(&self.path.join("local_r.csv"), &[], &header)?;
        self.point_rows(&mut output, "", points, |point| [local_r[point]])?;
        self.finished.push(("local_r.csv".into(), output.finish()?));
        Ok(())
    }

    /// Writes a row for each point: the `lead`, its name, its coordinates and its `values`.
    fn point_rows<const N: usize>(
        &self,
        output: &mut Output,
        lead: &str,
        points: &Points,
        values: impl Fn(usize) -> [f64; N] + Sync,
    ) -> Result<()> {
        let ids = self.ids;
        write_rows(output, points.len(), |text, point| {
            let numbers = points.point(point).iter().copied().chain(values(point));
            numbers
                .fold(text.put(lead).id(ids, point as u32), |text, x| text.put(",").real(x))
                .put("\n");
        })
    }

    /// Adds a whole file.
    pub fn add_file(&mut self, name: &str, content: Vec<u8>) -> Result<()> {
        self.finished.push((
            name.to_owned(),
            Output::create(Some(&self.path.join(name)))?.finish_with(content)?,
        ));
        Ok(())
    }

    /// Writes `record` as run.json, names all files, and deletes those that only an earlier call
    /// wrote.
    pub fn commit(self, mut record: Value) -> Result<()> {
        let Self { path, curve, summary, cases, finished: mut files, .. } = self;
        for (name, output) in
            [("curve.csv", Some(curve)), ("summary.csv", Some(summary)), ("cases.csv", cases)]
        {
            files.extend(
                output.map(Output::finish).transpose()?.map(|staged| (name.into(), staged)),
            );
        }
        let (mut names, mut staged): (Vec<String>, Vec<Staged>) = files.into_iter().unzip();
        names.sort_unstable();
        record["files"] = names.clone().into();

        let record_path = path.join("run.json");
        let earlier =
            std::fs::read(&record_path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let earlier: Value = earlier.unwrap_or_default();
        let listed = earlier["files"].as_array().into_iter().flatten().filter_map(Value::as_str);
        // Where case is ignored, a name that differs only in that is the file that is being
        // written.
        let is_stale = |name: &&str| {
            is_optional(name) && !names.iter().any(|new| new.to_lowercase() == name.to_lowercase())
        };
        let stale: Vec<PathBuf> = listed
            .filter(is_stale)
            .map(|name| path.join(name))
            .filter(|path| path.is_file())
            .collect();
        staged.push(Output::create(Some(&record_path))?.finish_with(format!("{record:#}\n"))?);
        Staged::commit(staged, &stale)
    }
}
