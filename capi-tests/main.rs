//! Compiles each C file here and runs it against the built library; exit status 0 passes. To add a test, add a file
//! that includes check.h.
//!
//! - `draw_*.c` also run linked against a decoy GL whose every call aborts, with ferrogl in LD_PRELOAD.
//! - `bits_*.c` must print the same under each back end and with 1, 2 and 7 threads.
//! - `system/*.c` need the system's GL and X11 packages, and run with `--ignored`. Those named `x11_*` get an Xvfb,
//!   and `weston_*` a headless Weston. Each also runs on the system's libglvnd with ferrogl as its vendor.
//!
//! `PROFILE` picks the build, as for make. `TEST_RUNNER` is put before each program, as `valgrind -q`.
//! `TEST_ARCH` names another machine, which the runner must emulate. `bits_*.c` must then print what they print on this
//! one, and both libraries must have been built.

use libtest_mimic::{Arguments, Failed, Trial};
use std::io::{BufRead, BufReader};
use std::os::unix::{fs::DirBuilderExt, net::UnixStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");
const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/ferrogl.h"));

type Outcome<T = ()> = Result<T, Failed>;

/// The architecture under test, if it is not this machine's.
static FOREIGN: LazyLock<Option<String>> =
    LazyLock::new(|| env::var("TEST_ARCH").ok().filter(|name| name != env::consts::ARCH));

static NATIVE_DROPIN: LazyLock<PathBuf> = LazyLock::new(|| Path::new(ROOT).join("target/dropin"));

static DROPIN: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(name) = &*FOREIGN {
        return NATIVE_DROPIN.with_file_name(format!("dropin-{name}"));
    }
    run(Command::new("make").current_dir(ROOT)).expect("the library builds");
    NATIVE_DROPIN.clone()
});

/// The folder of a libGL.so that has every symbol of the header, and nothing behind them.
static DECOY: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(SCRATCH).join("decoy");
    let names = HEADER.lines().filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next());
    let names = names.filter(|name| name.starts_with("gl") || name.starts_with("ferrogl_"));
    let bodies: String = names.map(|name| format!("void {name}(void) {{ abort(); }}\n")).collect();
    fs::create_dir_all(&folder).expect("the scratch folder is writable");
    let source = format!("#include <stdlib.h>\n{bodies}void ferrogl_get_proc_address(void) {{ abort(); }}\n");
    fs::write(folder.join("decoy.c"), source).expect("the scratch folder is writable");
    run(compiler().current_dir(&folder).args(["-shared", "decoy.c", "-o", "libGL.so"])).expect("the decoy builds");
    folder
});

fn run(command: &mut Command) -> Outcome<String> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    let [out, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    if output.status.success() {
        Ok(out.into_owned())
    } else {
        Err(format!("{command:?}: {}\n{out}{errors}", output.status).into())
    }
}

fn compiler() -> Command {
    compiler_for(FOREIGN.as_deref())
}

fn compiler_for(foreign: Option<&str>) -> Command {
    let [host, target] = [None, foreign].map(|name| format!("{}-unknown-linux-gnu", name.unwrap_or(env::consts::ARCH)));
    let mut build = cc::Build::new();
    build.host(&host).target(&target).opt_level(1).cargo_metadata(false).warnings_into_errors(true);
    // Where the processor can, gcc would fuse a test's own arithmetic, and so change what it draws.
    build.flag("-ffp-contract=off").include(Path::new(ROOT).join("include")).get_compiler().to_command()
}

/// A command that runs `source`, linked against the named libraries of `folder` or else of the system. The variant
/// `native` is for this machine, whichever is under test.
fn program(
    source: &Path,
    variant: &str,
    folder: Option<&Path>,
    libraries: &[&str],
) -> Outcome<impl Fn() -> Command + use<>> {
    let binary = Path::new(SCRATCH).join(format!("{}-{variant}", source.file_stem().unwrap_or_default().display()));
    let is_native = FOREIGN.is_some() && variant == "native";
    let runner = env::var("TEST_RUNNER").ok().filter(|_| !is_native).unwrap_or_default();
    let mut compile = if is_native { compiler_for(None) } else { compiler() };
    compile.args(["-std=gnu11", "-pthread", "-o"]).arg(&binary).arg(source);
    compile.args(folder.map(|folder| format!("-L{}", folder.display()))).args(libraries).args(["-lm", "-ldl"]);
    run(&mut compile)?;
    let folder = folder.map(Path::to_owned).unwrap_or_default();
    Ok(move || {
        let mut command = Command::new("timeout");
        command.arg("600").args(runner.split_whitespace()).arg(&binary);
        command.current_dir(ROOT).env("LD_LIBRARY_PATH", &folder).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command
    })
}

fn linked(source: &Path) -> Outcome {
    run(&mut program(source, "linked", Some(&DROPIN), &["-lferrogl"])?()).map(drop)
}

fn preloaded(source: &Path) -> Outcome {
    let mut command = program(source, "preloaded", Some(&DECOY), &["-lGL"])?();
    run(command.env("LD_PRELOAD", DROPIN.join("libferrogl.so.0"))).map(drop)
}

fn same_bits(source: &Path) -> Outcome {
    let command = program(source, "linked", Some(&DROPIN), &["-lferrogl"])?;
    let mut first = None;
    let is_arm = FOREIGN.as_deref().unwrap_or(env::consts::ARCH) == "aarch64";
    let backends = if is_arm { &["portable", "neon"][..] } else { &["portable", "avx2", "avx512"] };
    let mut runs: Vec<_> = backends.iter().flat_map(|&backend| ["1", "2", "7"].map(|t| (backend, t))).collect();
    if FOREIGN.is_some() {
        first = Some(run(&mut program(source, "native", Some(&NATIVE_DROPIN), &["-lferrogl"])?())?);
        // Emulation is slow, so this machine's run stands in for all others.
        runs = vec![(backends[backends.len() - 1], "2")];
    }
    for (backend, threads) in runs {
        let output = run(command().env("FERROGL_BACKEND", backend).env("FERROGL_THREADS", threads))?;
        let expected = first.get_or_insert_with(|| output.clone());
        if output.is_empty() || output != *expected {
            return Err(format!(
                "{backend} with {threads} threads printed\n{output}but the first run printed\n{expected}"
            )
            .into());
        }
    }
    Ok(())
}

/// An X server or a compositor, which ends with the test.
struct Server(Child);

impl Server {
    /// Gives the server and its display's name.
    fn x11(options: &[&str]) -> Outcome<(Self, String)> {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "320x240x24"]).args(options);
        let mut server = Self(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?);
        let mut number = String::new();
        BufReader::new(server.0.stdout.take().ok_or("Xvfb has no output")?).read_line(&mut number)?;
        Ok((server, format!(":{}", number.trim())))
    }

    /// Gives the compositor and its socket.
    fn weston() -> Outcome<(Self, PathBuf)> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let folder = env::temp_dir().join(format!("ferrogl-{}-{}", std::process::id(), COUNT.fetch_add(1, Relaxed)));
        fs::DirBuilder::new().mode(0o700).create(&folder)?;
        let mut command = Command::new("weston");
        command.args(["--backend=headless-backend.so", "--use-pixman", "--no-config", "--socket=test"]);
        let mut server = Self(command.env("XDG_RUNTIME_DIR", &folder).stderr(Stdio::null()).spawn()?);
        let socket = folder.join("test");
        while UnixStream::connect(&socket).is_err() {
            server.0.try_wait()?.map_or(Ok(()), |status| Err(format!("weston: {status}")))?;
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok((server, socket))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // A plain termination lets the server remove its socket.
        let _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
        let _ = self.0.wait();
    }
}

/// `x_servers` has the options of each Xvfb that a test of X11 is to run on.
fn on_servers(source: &Path, command: impl Fn() -> Command, x_servers: &[&[&str]]) -> Outcome {
    match source.file_name().and_then(|name| name.to_str()?.split_once('_')) {
        Some(("x11", _)) => x_servers.iter().try_for_each(|options| {
            let (_server, display) = Server::x11(options)?;
            run(command().env("DISPLAY", display)).map(drop)
        }),
        Some(("weston", _)) => {
            let (server, socket) = Server::weston()?;
            let outcome = run(command().env("WAYLAND_DISPLAY", &socket));
            drop(server);
            socket.parent().map(fs::remove_dir_all).transpose()?;
            outcome.map(drop)
        }
        _ => run(&mut command()).map(drop),
    }
}

/// The compiler's arguments for a test in `system`.
static SYSTEM_LIBRARIES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let protocols = run(Command::new("pkg-config").args(["--variable=pkgdatadir", "wayland-protocols"]));
    let xdg_shell =
        format!("{}/stable/xdg-shell/xdg-shell.xml", protocols.expect("wayland-protocols is installed").trim());
    for (kind, file) in [("client-header", "xdg-shell.h"), ("private-code", "xdg-shell.c")] {
        run(Command::new("wayland-scanner").current_dir(SCRATCH).args([kind, &xdg_shell, file]))
            .expect("the scanner runs");
    }
    let libraries = ["-lGL", "-lEGL", "-lX11", "-lxcb", "-lwayland-client", "-lwayland-egl", "-lwayland-server"];
    [&["-I", SCRATCH, "-Wl,--as-needed"][..], &libraries].concat()
});

fn dropped_in(source: &Path) -> Outcome {
    let command = program(source, "linked", Some(&DROPIN), &SYSTEM_LIBRARIES)?;
    on_servers(source, command, &[&[], &["-extension", "GLX", "-extension", "MIT-SHM"]])
}

fn as_vendor(source: &Path) -> Outcome {
    let command = program(source, "vendor", None, &SYSTEM_LIBRARIES)?;
    let folder = DROPIN.with_file_name("vendor");
    let command = || {
        let mut command = command();
        command.env("LD_LIBRARY_PATH", &folder).env("__GLX_VENDOR_LIBRARY_NAME", "ferrogl");
        command.env("__EGL_VENDOR_LIBRARY_FILENAMES", folder.join("90_ferrogl.json"));
        command
    };
    on_servers(source, command, &[&[]])
}

fn header_is_current() -> Outcome {
    let is_same = fs::read_to_string(Path::new(ROOT).join("include/ferrogl.h"))? == HEADER;
    if is_same { Ok(()) } else { Err("include/ferrogl.h is stale: run `make header`".into()) }
}

/// Compiles the headers in this order, as C99 and as C++. Two prototypes that differ are an error.
fn headers_agree(headers: &[&str]) -> Outcome {
    for (language, standard) in [("c", "-std=c99"), ("c++", "-std=c++11")] {
        let mut command = compiler();
        command.args(["-x", language, standard, "-pedantic", "-DGL_GLEXT_PROTOTYPES", "-fsyntax-only", "/dev/null"]);
        run(command.args(headers.iter().flat_map(|header| ["-include", header])))?;
    }
    Ok(())
}

fn sources(folder: &str) -> impl Iterator<Item = (String, PathBuf)> {
    let paths = fs::read_dir(Path::new(ROOT).join(folder)).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter_map(|path| Some((path.file_name()?.to_str()?.strip_suffix(".c")?.to_owned(), path)))
}

fn main() {
    let mut trials = vec![
        Trial::test("header_is_current", header_is_current),
        Trial::test("header_stands_alone", || headers_agree(&["ferrogl.h"])),
    ];
    for system in ["GL/gl.h", "GL/glcorearb.h", "GLES3/gl32.h"] {
        let check = move || headers_agree(&[system, "ferrogl.h"]).and(headers_agree(&["ferrogl.h", system]));
        trials.push(Trial::test(format!("system::header_agrees_with {system}"), check).with_ignored_flag(true));
    }
    let mut add = |name: String, path: &Path, test: fn(&Path) -> Outcome| {
        let (path, is_system) = (path.to_owned(), name.starts_with("system::"));
        trials.push(Trial::test(name, move || test(&path)).with_ignored_flag(is_system));
    };
    for (name, path) in sources("capi-tests") {
        if name.starts_with("draw_") {
            add(format!("{name}::preloaded"), &path, preloaded);
        }
        add(name.clone(), &path, if name.starts_with("bits_") { same_bits } else { linked });
    }
    for (name, path) in sources("capi-tests/system") {
        add(format!("system::{name}"), &path, dropped_in);
        add(format!("system::{name}::vendor"), &path, as_vendor);
    }
    trials.sort_by(|a, b| a.name().cmp(b.name()));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
