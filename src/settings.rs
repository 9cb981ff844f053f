//! The `FERROGL_*` environment variables, read once. The lowest layer: it imports nothing.
#![forbid(unsafe_code)]

use once_cell::sync::Lazy;
use std::{fmt, io::Write, time::Duration};

/// Instruction sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Backend {
    Portable,
    Avx2,
    Avx512,
    Neon,
}

impl Backend {
    pub fn name(self) -> &'static str {
        ["portable", "avx2", "avx512", "neon"][self as usize]
    }

    /// Those that this processor runs, the best first.
    pub fn usable() -> &'static [Self] {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") && has!("f16c") && has!("bmi1") && has!("bmi2") {
                let wide = has!("avx512f") && has!("avx512vl") && has!("avx512bw") && has!("avx512dq");
                let all = &[Self::Avx512, Self::Avx2, Self::Portable];
                return if wide && has!("avx512cd") { all } else { &all[1..] };
            }
        }
        if cfg!(target_arch = "aarch64") { &[Self::Neon, Self::Portable] } else { &[Self::Portable] }
    }
}

pub struct Settings {
    /// Never more than the processor has.
    pub backend: Backend,
    /// Whether the user named it.
    pub is_backend_chosen: bool,
    pub debug: bool,
    /// Prints each kernel's IR as it is compiled.
    pub dump: bool,
    /// Leaves the names and bytes of generated code where `perf` finds them.
    pub profile: bool,
    /// The highest versions to offer, times ten.
    pub max_gl: u8,
    pub max_gles: u8,
    pub disabled_extensions: Vec<String>,
    /// How long one draw's shaders may loop before it is abandoned.
    pub shader_timeout: Duration,
}

const MAX_THREADS: usize = 256;
const GL_VERSIONS: [u8; 19] = [10, 11, 12, 13, 14, 15, 20, 21, 30, 31, 32, 33, 40, 41, 42, 43, 44, 45, 46];
const ES_VERSIONS: [u8; 4] = [20, 30, 31, 32];

pub fn settings() -> &'static Settings {
    static SETTINGS: Lazy<Settings> = Lazy::new(Settings::from_environment);
    &SETTINGS
}

/// Threads that render, the caller included. The default follows the affinity mask and the cgroup quota. It is found out
/// on each call, since the child of a fork may differ from its parent.
pub fn thread_count() -> usize {
    let chosen = variable("FERROGL_THREADS", "a number from 1 to 256", |text| {
        text.parse().ok().filter(|count| (1..=MAX_THREADS).contains(count))
    });
    chosen.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, |count| count.get().min(MAX_THREADS)))
}

/// Prints one line on stderr. Unlike `eprintln!` it takes no exception to a closed stream.
pub fn warn(message: fmt::Arguments) {
    let _ = std::io::stderr().write_all(format!("ferrogl: {message}\n").as_bytes());
}

/// Reads one variable; a value that `parse` refuses gets a line on stderr that says what was `expected`.
pub fn variable<T>(name: &str, expected: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let text = std::env::var_os(name).filter(|text| !text.is_empty())?;
    let value = text.to_str().and_then(|text| parse(text.trim()));
    if value.is_none() {
        warn(format_args!("ignoring {name}={}: expected {expected}", text.to_string_lossy().escape_debug()));
    }
    value
}

fn switch(name: &str) -> bool {
    variable(name, "0 or 1", |text| matches!(text, "0" | "1").then(|| text == "1")).unwrap_or(false)
}

fn parse_version(text: &str, known: &[u8]) -> Option<u8> {
    known.iter().copied().find(|version| text == format!("{}.{}", version / 10, version % 10))
}

impl Settings {
    fn from_environment() -> Self {
        let usable = Backend::usable();
        let names = usable.iter().map(|backend| backend.name()).collect::<Vec<_>>().join(", ");
        let chosen = variable("FERROGL_BACKEND", &format!("one that this processor runs ({names})"), |text| {
            usable.iter().copied().find(|backend| backend.name() == text)
        });
        Self {
            backend: chosen.unwrap_or(usable[0]),
            is_backend_chosen: chosen.is_some(),
            debug: switch("FERROGL_DEBUG"),
            dump: switch("FERROGL_DUMP"),
            profile: switch("FERROGL_PROFILE"),
            max_gl: variable("FERROGL_MAX_GL", "a version from 1.0 to 4.6", |text| parse_version(text, &GL_VERSIONS))
                .unwrap_or(46),
            max_gles: variable("FERROGL_MAX_GLES", "2.0, 3.0, 3.1 or 3.2", |text| parse_version(text, &ES_VERSIONS))
                .unwrap_or(32),
            disabled_extensions: variable("FERROGL_DISABLE_EXTENSIONS", "names with commas between", |text| {
                Some(text.split(',').map(|name| name.trim().to_owned()).collect())
            })
            .unwrap_or_default(),
            shader_timeout: variable("FERROGL_SHADER_TIMEOUT", "a positive number of seconds", |text| {
                Duration::try_from_secs_f64(text.parse().ok()?).ok().filter(|time| !time.is_zero())
            })
            .unwrap_or(Duration::from_secs(10)),
        }
    }
}
