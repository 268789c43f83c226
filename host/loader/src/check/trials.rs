//! The trials themselves. They run in the child process.

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};
use voxfuse_gpu::Gpu;
use voxfuse_plugin::{Kind, Neighbourhood, Param, ParamKind};

use super::inputs::{self, Fill, HOLE_COLUMNS, SHAPE};
use super::outcome::{self, Outcome, Way};
use super::{Check, DECLARATION, Event, Finding, Verdict, cases, reader};
use crate::{Error, Language, Plugin};

const OWN_CASES: &str = "own cases";

/// How the messages start that the host writes about a fault, as against a plugin's own refusal.
const FAULTS: &[&str] = &[
    "its WGSL loops",
    "it panicked",
    "it breaks a rule",
    "it raised",
    "it reads",
    "it writes",
    "it maps",
    "it gave no sign",
    "its Python process",
    "its step returned",
    "its result cannot be read",
];

/// A verdict other than failure with its message, or the message of a failure.
pub(super) type Judged = Result<(Verdict, String), String>;

pub(super) fn is_fault(message: &str) -> bool {
    FAULTS.iter().any(|fault| message.starts_with(fault))
}

pub(super) fn passed(message: impl Into<String>) -> Judged {
    Ok((Verdict::Passed, message.into()))
}

/// One set of sources and parameters.
#[derive(Clone)]
struct Input {
    /// Starts a sentence about it.
    name: String,
    shape: [usize; 3],
    fill: Fill,
    sources: usize,
    params: Map<String, Value>,
}

impl Input {
    fn filled(&self, name: &str, fill: Fill) -> Self {
        Self { name: name.into(), fill, ..self.clone() }
    }

    fn shaped(&self, name: &str, shape: [usize; 3]) -> Self {
        Self { name: name.into(), shape, ..self.clone() }
    }
}

struct Trials<'a> {
    plugin: &'a Plugin,
    usual: Input,
    current: Cell<&'static str>,
}

pub(super) fn run(plugin: &Plugin, check: &Check) {
    let declaration = plugin.declaration();
    let mut params = check
        .params
        .iter()
        .map(|(key, text)| (key.clone(), plugin.parse_param(key, text)))
        .collect();
    inputs::name_volumes(declaration, 0, &mut params);
    let sources = inputs::counts(declaration)[0];
    let usual = Input {
        name: "on ordinary scans".into(),
        shape: SHAPE,
        fill: Fill::Scans,
        sources,
        params,
    };
    let trials = Trials { plugin, usual, current: Cell::new(DECLARATION) };
    if !trials.judge(DECLARATION, || trials.declaration(check)) || check.only_load {
        return;
    }
    let folders = [check.cases.as_deref(), plugin.path().and_then(Path::parent)];
    let mut files =
        folders.into_iter().flatten().map(|folder| folder.join(cases::cases_file(plugin.id())));
    let cases_path = files.find(|path| path.exists());
    if plugin.kind() == Kind::Reader {
        return trials.reader(cases_path.as_deref());
    }
    let mut reference = None;
    trials.judge("ordinary scans", || trials.ordinary(&mut reference));
    // Whatever stops an ordinary run would only be reported again by each of the others.
    let Some(reference) = &reference else { return };
    if let Some(path) = cases_path {
        trials.judge(OWN_CASES, || trials.own_cases(&path));
    }
    let repeats = trials.judge("determinism", || trials.determinism(reference));
    if repeats && matches!(plugin.kind(), Kind::Fusion | Kind::Projection) {
        trials.judge("blocks", || trials.blocks(reference));
    }
    trials.judge("missing values", || trials.missing_values(reference));
    trials.judge("constant input", || trials.constant_input(reference));
    trials.judge("one voxel", || trials.one_voxel(reference));
    trials.judge("parameter extremes", || trials.extremes(reference));
    let has_wgsl = declaration.wgsl.is_some() || declaration.colour_wgsl.is_some();
    if repeats && has_wgsl && plugin.origin().language != Language::Wgsl {
        trials.judge("CPU and WGSL", || trials.agreement());
    }
    if declaration.transparent_with_sources && reference.width == 4 {
        trials.judge("transparency", || trials.transparency());
    }
    trials.judge("throughput", || trials.throughput());
}

/// The values at the ends of what a parameter allows, and zero, which is often divided by.
fn extremes(param: &Param) -> Vec<Value> {
    let zero = Some(0.0)
        .filter(|_| param.min.is_none_or(|min| min < 0.0) && param.max.is_none_or(|max| max > 0.0));
    let values = match param.kind {
        ParamKind::Number | ParamKind::Integer => {
            [param.min, zero, param.max].into_iter().flatten().map(Value::from).collect()
        }
        ParamKind::Flag => vec![json!(true), json!(false)],
        ParamKind::Choice => param.choices.iter().map(|choice| json!(choice)).collect(),
        ParamKind::Colour => vec![json!([0.0, 0.0, 0.0]), json!([1.0, 1.0, 1.0])],
        ParamKind::List | ParamKind::Choices | ParamKind::Table | ParamKind::Records
            if param.length.is_none() =>
        {
            vec![json!([])]
        }
        _ => Vec::new(),
    };
    let is_default = |value: &Value| {
        *value == param.default || value.is_number() && value.as_f64() == param.default.as_f64()
    };
    values.into_iter().filter(|value| !is_default(value)).collect()
}

fn is_blank(entry: &[f32]) -> bool {
    entry[0].is_nan() || entry == [0.0; 4]
}

impl Trials<'_> {
    /// Runs a trial and reports it. Says whether it did not fail.
    fn judge(&self, name: &'static str, trial: impl FnOnce() -> Judged) -> bool {
        self.current.set(name);
        let (verdict, message) = trial().unwrap_or_else(|message| (Verdict::Failed, message));
        Event::Found(Finding { trial: name.into(), verdict, message }).send();
        verdict != Verdict::Failed
    }

    fn announce(&self, what: &str) {
        Event::Running(self.current.get().into(), what.into()).send();
    }

    /// One run, or why there was none. The inner error is the plugin's own refusal.
    fn attempt(&self, input: &Input, way: Way) -> Result<Result<Outcome, String>, String> {
        self.announce(&input.name);
        let run = || {
            let sources =
                inputs::sources(self.plugin.declaration(), input.sources, input.shape, input.fill)?;
            outcome::run(self.plugin, &self.plugin.params(&input.params)?, &sources, way)
        };
        let name = &input.name;
        match run() {
            Err(Error::Failed { message, .. }) if is_fault(&message) => {
                Err(format!("{name}, {message}"))
            }
            Err(Error::Failed { message, .. }) => Ok(Err(format!("{name}, it says: {message}"))),
            Err(Error::BuiltIn(error)) => Ok(Err(format!("{name}, it says: {error}"))),
            Err(error) => Err(format!("{name}, {error}")),
            Ok(outcome) => {
                let allowed = |number: f32| match outcome.width {
                    4 => (-1e-3..=1.001).contains(&number),
                    _ => !number.is_infinite(),
                };
                match outcome.numbers.iter().find(|&&number| !allowed(number)) {
                    Some(number) if outcome.width == 4 => {
                        Err(format!("{name}, a colour holds {number}; colours lie in 0..1"))
                    }
                    Some(number) => Err(format!("{name}, it gives {number}: a division by zero?")),
                    None => Ok(Ok(outcome)),
                }
            }
        }
    }

    fn run(&self, input: &Input, way: Way) -> Result<Outcome, String> {
        self.attempt(input, way)?
    }

    /// Runs awkward inputs. Each may be refused with a message, but must not break the plugin, or
    /// fill with NaN a result that ordinarily has none.
    fn survive(&self, inputs: &[Input], reference: &Outcome, message: &str) -> Judged {
        let has_nan = |outcome: &Outcome| outcome.numbers.iter().any(|number| number.is_nan());
        let mut refusals = Vec::new();
        for input in inputs {
            let is_whole = !matches!(input.fill, Fill::Holes | Fill::LastMissing);
            let may_be_nan = !is_whole || has_nan(reference) || self.plugin.kind() == Kind::Metric;
            match self.attempt(input, Way::Whole)? {
                Ok(outcome)
                    if !may_be_nan && outcome.numbers.iter().all(|number| number.is_nan()) =>
                {
                    return Err(format!(
                        "{}, it gives only NaN, though no input is missing: 0 / 0?",
                        input.name
                    ));
                }
                Ok(_) => {}
                Err(refusal) => refusals.push(refusal),
            }
        }
        if refusals.is_empty() {
            passed(message)
        } else {
            Ok((Verdict::Noted, refusals.join("\n")))
        }
    }

    fn declaration(&self, check: &Check) -> Judged {
        let declaration = self.plugin.declaration();
        if !check.only_load {
            self.plugin
                .params(&self.usual.params)
                .map_err(|error| format!("{error} Give values with -p."))?;
        }
        let unhelped = declaration.params.iter().filter(|param| param.help.is_empty());
        let mut lacks: Vec<String> =
            unhelped.map(|param| format!("help for `{}`", param.name)).collect();
        lacks.extend(declaration.summary.is_empty().then(|| "a summary".into()));
        lacks.extend(
            (declaration.kind == Kind::Metric && declaration.better.is_none())
                .then(|| "`better`".into()),
        );
        match lacks.is_empty() {
            true => passed("it loads, and describes itself"),
            false => Ok((Verdict::Noted, format!("it loads, but lacks {}", lacks.join(", ")))),
        }
    }

    fn ordinary(&self, reference: &mut Option<Outcome>) -> Judged {
        let counts = inputs::counts(self.plugin.declaration());
        let usual = self.run(&self.usual, Way::Whole)?;
        if usual.entries().all(is_blank) {
            return Err("on ordinary scans its result is all missing: does it write one?".into());
        }
        *reference = Some(usual);
        for &sources in &counts[1..] {
            self.run(
                &Input { name: format!("with {sources} sources"), sources, ..self.usual.clone() },
                Way::Whole,
            )?;
        }
        passed("it gives a usable result")
    }

    fn reader(&self, cases_path: Option<&Path>) {
        let reads_its_own = self.judge(OWN_CASES, || match cases_path {
            Some(path) => self.own_cases(path),
            None => {
                let file = cases::cases_file(self.plugin.id());
                Ok((Verdict::Noted, format!("no sound file was tried; name one in {file}")))
            }
        });
        let sample = cases_path.filter(|_| reads_its_own).and_then(cases::first_file);
        if let Some(sample) = &sample {
            self.judge("determinism", || reader::determinism(self.plugin, sample));
        }
        self.judge(reader::DAMAGED_FILES, || reader::damaged_files(self.plugin, sample.as_deref()));
    }

    fn own_cases(&self, path: &Path) -> Judged {
        let (cases, file) = (cases::read(path)?, path.file_name().unwrap_or_default().display());
        for (index, case) in cases.iter().enumerate() {
            let name = format!("in case {} of {file}", index + 1);
            self.announce(&name);
            case.run(self.plugin, path).map_err(|why| format!("{name}, {why}"))?;
        }
        passed(format!("each in {file} gives what it expects ({} tried)", cases.len()))
    }

    fn determinism(&self, reference: &Outcome) -> Judged {
        match reference.difference(&self.run(&self.usual, Way::Whole)?, 0.0, 0.0) {
            Some(how) => Err(format!(
                "between two runs {how}. Seed random numbers, and keep no state between calls"
            )),
            None => passed("two runs agree to the bit"),
        }
    }

    fn blocks(&self, reference: &Outcome) -> Judged {
        if reference.reach == usize::MAX
            || self.plugin.declaration().neighbourhood == Neighbourhood::Whole
        {
            return passed("it takes the whole grid at once");
        }
        match reference.difference(&self.run(&self.usual, Way::Blocks)?, 1e-5, 0.0) {
            Some(how) => Err(format!(
                "between the whole and its blocks {how}. Declare the neighbourhood that it reads, take figures \
                 about whole sources in `prepare`, and add the block's offset to positions"
            )),
            None => passed("the result is the same whole and in blocks"),
        }
    }

    fn missing_values(&self, reference: &Outcome) -> Judged {
        let holes = self.usual.filled("with some voxels missing", Fill::Holes);
        let outcome = self.run(&holes, Way::Whole)?;
        let is_lost = |(had, has): &(&[f32], &[f32])| !is_blank(had) && is_blank(has);
        let per_voxel = matches!(self.plugin.kind(), Kind::Fusion | Kind::ToneMap);
        let first_clear = HOLE_COLUMNS.saturating_add(if outcome.reach == usize::MAX {
            0
        } else {
            outcome.reach
        });
        let pairs = reference.entries().zip(outcome.entries()).enumerate();
        let clear: Vec<_> = pairs
            .filter(|(n, _)| !per_voxel || n % SHAPE[0] >= first_clear)
            .map(|(_, pair)| pair)
            .collect();
        let had = clear.iter().filter(|(had, _)| !is_blank(had)).count();
        if 2 * clear.into_iter().filter(is_lost).count() > had {
            return Err("a few missing voxels make most of the result missing. Leave NaN out of sums and extremes".into());
        }
        let empty = self.usual.filled("with a source missing altogether", Fill::LastMissing);
        self.survive(&[empty], reference, "NaN neither breaks it nor spreads")
    }

    fn constant_input(&self, reference: &Outcome) -> Judged {
        let inputs = [("with sources that are all 0", 0.0), ("with sources that are all 7", 7.0)];
        let inputs = inputs.map(|(name, value)| self.usual.filled(name, Fill::Constant(value)));
        self.survive(&inputs, reference, "flat sources give a usable result")
    }

    fn one_voxel(&self, reference: &Outcome) -> Judged {
        let inputs = [
            self.usual.shaped("on one voxel", [1; 3]),
            self.usual.shaped("on one slice", [SHAPE[0], SHAPE[1], 1]),
            self.usual.shaped("on one column", [1, 1, SHAPE[2]]),
        ];
        self.survive(&inputs, reference, "a voxel, a slice and a column each give a usable result")
    }

    fn settings(&self) -> Vec<Input> {
        let setting = |param: &Param, value: Value| {
            let mut input =
                Input { name: format!("with {} = {value}", param.name), ..self.usual.clone() };
            input.params.insert(param.name.clone(), value);
            input
        };
        let params = self.plugin.declaration().params.iter();
        params
            .flat_map(|param| extremes(param).into_iter().map(move |value| setting(param, value)))
            .collect()
    }

    fn extremes(&self, reference: &Outcome) -> Judged {
        match self.settings() {
            settings if settings.is_empty() => passed("there are none"),
            settings => self.survive(
                &settings,
                reference,
                &format!("each gives a usable result ({} tried)", settings.len()),
            ),
        }
    }

    fn agreement(&self) -> Judged {
        self.announce("while opening the graphics adapter");
        if let Err(error) = Gpu::shared() {
            return Ok((Verdict::Skipped, error.to_string()));
        }
        let most = inputs::counts(self.plugin.declaration()).into_iter().max().unwrap_or(1);
        let holes =
            Input { sources: most, ..self.usual.filled("with some voxels missing", Fill::Holes) };
        let declaration = self.plugin.declaration();
        for input in [vec![self.usual.clone(), holes], self.settings()].concat() {
            // What the CPU refuses or fails at belongs to another trial.
            let Ok(cpu) = self.run(&input, Way::Whole) else { continue };
            if (if cpu.width == 4 { &declaration.colour_wgsl } else { &declaration.wgsl }).is_none()
            {
                continue;
            }
            // A few values may fall on the other side of a threshold.
            if let Some(how) = cpu.difference(&self.run(&input, Way::Shader)?, 2e-3, 0.005) {
                return Err(format!("{}, {how}", input.name));
            }
        }
        passed("they agree, at every setting tried")
    }

    fn transparency(&self) -> Judged {
        let outcome = self
            .run(&self.usual.filled("with transparent sources", Fill::Transparent), Way::Whole)?;
        match outcome.entries().any(|colour| colour[3] > 1e-6) {
            true => Err("it claims to be transparent wherever its sources are, but is not; rays would skip parts of it".into()),
            false => passed("it is transparent wherever its sources are"),
        }
    }

    fn throughput(&self) -> Judged {
        let params = self.plugin.params(&self.usual.params).map_err(|error| error.to_string())?;
        let mut rate = 0.0;
        for side in [32, 64, 128] {
            self.announce(&format!("on {side}³ voxels"));
            let time = || {
                let sources = inputs::sources(
                    self.plugin.declaration(),
                    self.usual.sources,
                    [side; 3],
                    Fill::Scans,
                )?;
                let start = Instant::now();
                outcome::run(self.plugin, &params, &sources, Way::Timed).map(|_| start.elapsed())
            };
            let taken = time().map_err(|error| format!("on {side}³ voxels, {error}"))?;
            rate = side.pow(3) as f64 / taken.as_secs_f64();
            if taken > Duration::from_millis(60) {
                break;
            }
        }
        let scan = 512.0 * 512.0 * 256.0 / rate;
        passed(format!(
            "{:.1} million voxels a second, or about {scan:.1} s for 512 × 512 × 256",
            rate / 1e6
        ))
    }
}
