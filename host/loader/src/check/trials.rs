//! The trials themselves. They run in the child process.

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};
use voxfuse_gpu::Gpu;
use voxfuse_plugin::{Kind, Param, ParamKind};
use voxfuse_volume::Setting;

use super::inputs::{self, Fill, HOLE_COLUMNS, SHAPE};
use super::outcome::{self, Outcome, Way};
use super::report::{DECLARATION, Event, Failure, Finding, Judgement, Verdict, is_fault, passed};
use super::{cases, reader};
use crate::{Error, Language, Plugin};

const OWN_CASES: &str = "own cases";

/// How far apart two results may be, as a share of the largest number, if only their rounding differs.
const ROUNDING: f32 = 1e-5;
/// The same between the processor and a shader, which computes with less care.
const SHADER_ROUNDING: f32 = 2e-3;
/// The share of a shader's results that may fall on the other side of some threshold.
const SHADER_OUTLIERS: f64 = 0.005;
/// A run that takes this long gives a throughput worth reporting.
const LONG_ENOUGH: Duration = Duration::from_millis(60);

/// What the user asked for.
pub(super) struct Options<'a> {
    pub params: &'a [(String, String)],
    pub cases: Option<&'a Path>,
    pub only_load: bool,
}

/// A run in which the plugin was not at fault.
enum Attempt {
    Gave(Outcome),
    /// It returned an error of its own, which this quotes.
    Refused(String),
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

pub(super) fn run(plugin: &Plugin, options: &Options) {
    let declaration = plugin.declaration();
    let parse = |(key, text): &(String, String)| (key.clone(), plugin.parse_param(key, text));
    let mut params = options.params.iter().map(parse).collect();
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
    if !trials.judge(DECLARATION, || trials.declaration(options)) || options.only_load {
        return;
    }
    let folders = [options.cases, plugin.path().and_then(Path::parent)];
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
    fn judge(&self, name: &'static str, trial: impl FnOnce() -> Judgement) -> bool {
        self.current.set(name);
        let finding = match trial() {
            Ok((verdict, message)) => Finding { trial: name.into(), verdict, message },
            Err(failure) => failure.in_trial(name),
        };
        let has_failed = finding.verdict == Verdict::Failed;
        Event::Found(finding).send();
        !has_failed
    }

    fn announce(&self, input: &str) {
        Event::Running { trial: self.current.get().into(), input: input.into() }.send();
    }

    /// One run, which the plugin may refuse.
    fn attempt(&self, input: &Input, way: Way) -> Result<Attempt, Failure> {
        let name = &input.name;
        self.announce(name);
        let run = || {
            let sources =
                inputs::sources(self.plugin.declaration(), input.sources, input.shape, input.fill)?;
            outcome::run(self.plugin, &self.plugin.params(&input.params)?, &sources, way)
        };
        let refused = |why: String| Ok(Attempt::Refused(format!("{name}, it says: {why}")));
        let outcome = match run() {
            Ok(outcome) => outcome,
            Err(Error::Failed { message, .. }) if is_fault(&message) => {
                return Err(Failure::on(name, message));
            }
            Err(Error::Failed { message, .. }) => return refused(message),
            Err(Error::BuiltIn(error)) => return refused(error.to_string()),
            Err(error) => return Err(Failure::on(name, error)),
        };
        match outcome.impossible_number() {
            Some(fault) => Err(Failure::on(name, fault)),
            None => Ok(Attempt::Gave(outcome)),
        }
    }

    /// One run, which must give a result.
    fn run(&self, input: &Input, way: Way) -> Result<Outcome, Failure> {
        match self.attempt(input, way)? {
            Attempt::Gave(outcome) => Ok(outcome),
            Attempt::Refused(refusal) => Err(Failure::new(refusal)),
        }
    }

    /// Runs awkward inputs. Each may be refused with a message, but must not break the plugin, or
    /// fill with NaN a result that ordinarily has none.
    fn survive(&self, inputs: &[Input], reference: &Outcome, message: &str) -> Judgement {
        let has_nan = |outcome: &Outcome| outcome.numbers.iter().any(|number| number.is_nan());
        let mut refusals = Vec::new();
        for input in inputs {
            let is_whole = !matches!(input.fill, Fill::Holes | Fill::LastMissing);
            let may_be_nan = !is_whole || has_nan(reference) || self.plugin.kind() == Kind::Metric;
            match self.attempt(input, Way::Whole)? {
                Attempt::Gave(outcome) => {
                    if !may_be_nan && outcome.numbers.iter().all(|number| number.is_nan()) {
                        let fault = "it gives only NaN, though no input is missing: 0 / 0?";
                        return Err(Failure::on(&input.name, fault));
                    }
                }
                Attempt::Refused(refusal) => refusals.push(refusal),
            }
        }
        if refusals.is_empty() {
            passed(message)
        } else {
            Ok((Verdict::Noted, refusals.join("\n")))
        }
    }

    fn declaration(&self, options: &Options) -> Judgement {
        let declaration = self.plugin.declaration();
        if !options.only_load {
            let option = Setting::new("param");
            let unusable = |error| Failure::new(format!("{error} Give values with {option}."));
            self.plugin.params(&self.usual.params).map_err(unusable)?;
        }
        let unhelped = declaration.params.iter().filter(|param| param.help.is_empty());
        let mut lacks: Vec<String> =
            unhelped.map(|param| format!("help for `{}`", param.name)).collect();
        if declaration.summary.is_empty() {
            lacks.push("a summary".into());
        }
        if declaration.kind == Kind::Metric && declaration.better.is_none() {
            lacks.push("`better`".into());
        }
        match lacks.is_empty() {
            true => passed("it loads, and describes itself"),
            false => Ok((Verdict::Noted, format!("it loads, but lacks {}", lacks.join(", ")))),
        }
    }

    fn ordinary(&self, reference: &mut Option<Outcome>) -> Judgement {
        let counts = inputs::counts(self.plugin.declaration());
        let usual = self.run(&self.usual, Way::Whole)?;
        if usual.entries().all(is_blank) {
            let fault = "on ordinary scans its result is all missing: does it write one?";
            return Err(Failure::new(fault));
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

    fn own_cases(&self, path: &Path) -> Judgement {
        let cases = cases::read(path)?;
        let file = path.file_name().unwrap_or_default().display();
        for (index, case) in cases.iter().enumerate() {
            let name = format!("in case {} of {file}", index + 1);
            self.announce(&name);
            case.run(self.plugin, path).map_err(|why| Failure::on(&name, why))?;
        }
        passed(format!("each in {file} gives what it expects ({} tried)", cases.len()))
    }

    fn determinism(&self, reference: &Outcome) -> Judgement {
        match reference.difference(&self.run(&self.usual, Way::Whole)?, 0.0, 0.0) {
            Some(how) => Err(Failure::new(format!(
                "between two runs {how}. Seed random numbers, and keep no state between calls"
            ))),
            None => passed("two runs agree to the bit"),
        }
    }

    fn blocks(&self, reference: &Outcome) -> Judgement {
        if reference.reach == usize::MAX {
            return passed("it takes the whole grid at once");
        }
        match reference.difference(&self.run(&self.usual, Way::Blocks)?, ROUNDING, 0.0) {
            Some(how) => Err(Failure::new(format!(
                "between the whole and its blocks {how}. Declare the neighbourhood that it reads, \
                 take figures about whole sources in `prepare`, and add the block's offset to \
                 positions"
            ))),
            None => passed("the result is the same whole and in blocks"),
        }
    }

    fn missing_values(&self, reference: &Outcome) -> Judgement {
        let holes = self.usual.filled("with some voxels missing", Fill::Holes);
        let outcome = self.run(&holes, Way::Whole)?;
        let is_per_voxel = matches!(self.plugin.kind(), Kind::Fusion | Kind::ToneMap);
        // Voxels that a hole can reach may fairly go missing, unless it can reach them all.
        let reach = if outcome.reach == usize::MAX { 0 } else { outcome.reach };
        let first_clear = HOLE_COLUMNS.saturating_add(reach);
        let mut expected = 0;
        let mut lost = 0;
        for (index, (before, after)) in reference.entries().zip(outcome.entries()).enumerate() {
            let is_clear = !is_per_voxel || index % SHAPE[0] >= first_clear;
            if is_clear && !is_blank(before) {
                expected += 1;
                lost += usize::from(is_blank(after));
            }
        }
        if 2 * lost > expected {
            return Err(Failure::new(
                "a few missing voxels make most of the result missing. Leave NaN out of sums and \
                 extremes",
            ));
        }
        let empty = self.usual.filled("with a source missing altogether", Fill::LastMissing);
        self.survive(&[empty], reference, "NaN neither breaks it nor spreads")
    }

    fn constant_input(&self, reference: &Outcome) -> Judgement {
        let inputs = [("with sources that are all 0", 0.0), ("with sources that are all 7", 7.0)];
        let inputs = inputs.map(|(name, value)| self.usual.filled(name, Fill::Constant(value)));
        self.survive(&inputs, reference, "flat sources give a usable result")
    }

    fn one_voxel(&self, reference: &Outcome) -> Judgement {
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

    fn extremes(&self, reference: &Outcome) -> Judgement {
        match self.settings() {
            settings if settings.is_empty() => passed("there are none"),
            settings => self.survive(
                &settings,
                reference,
                &format!("each gives a usable result ({} tried)", settings.len()),
            ),
        }
    }

    fn agreement(&self) -> Judgement {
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
            let wgsl = if cpu.width == 4 { &declaration.colour_wgsl } else { &declaration.wgsl };
            if wgsl.is_none() {
                continue;
            }
            let shaded = self.run(&input, Way::Shader)?;
            if let Some(how) = cpu.difference(&shaded, SHADER_ROUNDING, SHADER_OUTLIERS) {
                return Err(Failure::on(&input.name, how));
            }
        }
        passed("they agree, at every setting tried")
    }

    fn transparency(&self) -> Judgement {
        let transparent = self.usual.filled("with transparent sources", Fill::Transparent);
        let outcome = self.run(&transparent, Way::Whole)?;
        if outcome.entries().any(|colour| colour[3] > 1e-6) {
            return Err(Failure::new(
                "it claims to be transparent wherever its sources are, but is not; rays would \
                 skip parts of it",
            ));
        }
        passed("it is transparent wherever its sources are")
    }

    fn throughput(&self) -> Judgement {
        let params = self.plugin.params(&self.usual.params).map_err(Failure::new)?;
        let mut rate = 0.0;
        for side in [32, 64, 128] {
            let name = format!("on {side}³ voxels");
            self.announce(&name);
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
            let taken = time().map_err(|error| Failure::on(&name, error))?;
            rate = side.pow(3) as f64 / taken.as_secs_f64();
            if taken > LONG_ENOUGH {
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
