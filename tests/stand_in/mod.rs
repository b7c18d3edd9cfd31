//! The CUDA code on a stand-in device, for machines without a GPU. It shows that every tensor is on
//! the right device, that every operator has a CUDA kernel, and how often the program would wait.

use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use serde_json::Value;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// `None` where it cannot be had. That is said once, past the harness's capture of output.
static LIBRARY: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    let built = build();
    if let Err(cause) = &built {
        let message = format!("SKIPPED: the tests on the stand-in GPU, since {cause}\n");
        std::io::stderr().write_all(message.as_bytes()).unwrap();
        assert!(std::env::var_os("REQUIRE_STAND_IN").is_none());
    }
    built.ok()
});

fn build() -> Result<PathBuf, String> {
    let maps = std::fs::read_to_string("/proc/self/maps").map_err(|_| "it needs Linux")?;
    if maps.contains("libtorch_cuda.so") {
        return Err("this build links the real CUDA library".into());
    }
    let line = maps.lines().find_map(|line| line.strip_suffix("/lib/libtorch_cpu.so"));
    let torch =
        line.and_then(|line| line.get(line.find('/')?..)).ok_or("libtorch was not found")?;
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stand-in");
    let output = Command::new("sh")
        .arg(format!("{ROOT}/tests/stand_in/build"))
        .arg(torch)
        .arg(&folder)
        .output()
        .unwrap();
    match output.status.success() {
        true => Ok(folder.join("libstand_in.so")),
        false => Err(format!("it cannot be built:\n{}", String::from_utf8_lossy(&output.stderr))),
    }
}

/// The loader splits its list at spaces, so the library's folder goes on the search path instead.
fn preloading(program: impl AsRef<std::ffi::OsStr>, library: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .env("LD_PRELOAD", library.file_name().unwrap())
        .env("LD_LIBRARY_PATH", library.parent().unwrap());
    command
}

#[track_caller]
fn printed(output: Output) -> String {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{out}\n{err}");
    out
}

struct Run {
    result: Value,
    /// A line `name count` for each kind of operator and of wait.
    counts: String,
}

impl Run {
    #[track_caller]
    fn of(library: &Path, line: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
        command.args(line.split(' ')).args(["--json", "--set", "output.figures=[]"]);
        let out = printed(
            command.env("STAND_IN_REPORT", "counts").current_dir(&folder).output().unwrap(),
        );
        let counts = std::fs::read_to_string(folder.path().join("counts")).unwrap();
        Self { result: serde_json::from_str(&out).unwrap(), counts }
    }

    fn count(&self, name: &str) -> usize {
        // Each process of a sweep adds its own lines.
        let found =
            self.counts.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        found.map(|count| count.parse::<usize>().unwrap()).sum()
    }
}

#[test]
fn the_tests_for_a_gpu_pass() {
    let Some(library) = &*LIBRARY else { return };
    let mut own_tests = preloading(std::env::current_exe().unwrap(), library);
    let out =
        printed(own_tests.args(["--include-ignored", "--skip", "stand_in::"]).output().unwrap());
    assert!(
        out.contains("a_tensor_on_the_wrong_device_fails ... ok") && out.contains(" 0 ignored"),
        "{out}"
    );
}

#[test]
fn exact_jobs_give_what_the_cpu_gives() {
    let Some(library) = &*LIBRARY else { return };
    for line in [
        "analyze karate",
        "analyze karate --rounds 5 --loss 0.2 --protocol momentum",
        "analyze cycle:260 --rounds 3 --loss 0.2",
        "analyze house --rounds 5 --loss 0.2 --loss-model link --protocol admm",
        "optimize grid:12,12 --rounds 5 --alpha 0.1 --set exact.algebra=dense",
        "optimize grid:13,13",
        "optimize house --rounds 5 --alpha 0.1 --signed",
        "optimize house --rounds 5 --protocol momentum --objective rate",
    ] {
        let [on_gpu, on_cpu] =
            ["cuda:1", "cpu"].map(|device| Run::of(library, &format!("{line} --device {device}")));
        assert!(on_gpu.count("operators") > 2 && on_cpu.count("operators") == 0);
        for (name, weighting) in on_cpu.result["weightings"].as_object().unwrap() {
            let ratio = on_gpu.result["weightings"][name]["mse"].as_f64().unwrap()
                / weighting["mse"].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 2e-5, "{line}: {name}");
        }
    }
}

#[test]
fn every_training_waits_less_than_once_an_iteration() {
    let Some(library) = &*LIBRARY else { return };
    let edges = "--set training.parameters=edges --set training.estimator";
    let adam = "--set training.optimizer=adam --set training.restarts=0";
    for flags in [
        "--set training.parameters=matrix".to_owned(),
        format!("{edges}=moments"),
        format!("{edges}=paths --problem a --set dynamics.steps=8"),
        format!("{edges}=probes"),
        format!("{edges}=paths --link-noise 0.1 --set dynamics.steps=8"),
        format!("{edges}=paths --link-noise 0.1 --problem a --pieces 2 --set dynamics.steps=8"),
        format!("{edges}=moments --link-noise 0.1 --signed {adam}"),
        format!("{edges}=moments --delay 0.1 --asymmetric {adam}"),
        "--rounds 4 --loss 0.2".into(),
        "--rounds 4 --loss 0.2 --schedule --signed --set training.estimator=paths".into(),
        "--rounds 9 --protocol momentum".into(),
        "--rounds 4 --loss 0.2 --burstiness 0.5 --link-noise 0.1 --protocol admm".into(),
        "--rounds 4 --loss 0.2 --protocol push-sum".into(),
        "--loss 0.2 --protocol tracker".into(),
    ] {
        let line = |iterations| {
            format!(
                "optimize grid:2,4 {flags} --device cuda --set training.iterations={iterations}"
            )
        };
        let [short, long] = [8, 32].map(|iterations| Run::of(library, &line(iterations)));
        let done = |run: &Run| {
            run.result["weightings"]["optimized"]["iterations"].as_u64().unwrap() as usize
        };
        let more_waits = long.count("waits").saturating_sub(short.count("waits"));
        assert!(
            more_waits < done(&long) - done(&short),
            "{flags}: {more_waits} more waits in\n{}",
            long.counts
        );
    }
}

#[test]
fn lbfgs_under_a_variant_waits_only_for_its_eigenvalues_and_its_line_search() {
    let Some(library) = &*LIBRARY else { return };
    // Problem A is met on the host, which takes a copy each way.
    for (flags, most) in
        [("--asymmetric", 1), ("--link-noise 0.1", 2), ("--link-noise 0.1 --problem a", 4)]
    {
        let [short, long] = [3, 11].map(|iterations| {
            let keys = format!("--set training.restarts=0 --set training.iterations={iterations}");
            Run::of(library, &format!("optimize karate {flags} --device cuda {keys}"))
        });
        assert!(long.count("waits") - short.count("waits") < 8 * most, "{flags}:\n{}", long.counts);
    }
}

#[test]
fn trainings_reach_what_they_reach_on_the_cpu() {
    let Some(library) = &*LIBRARY else { return };
    let adam =
        "--set training.optimizer=adam --set training.iterations=100 --set training.restarts=0";
    for line in [
        "reproduce petersen --alpha 1 --set training.iterations=200".to_owned(),
        format!("optimize house --link-noise 0.2 --problem a {adam}"),
        format!("optimize house --link-noise 0.2 --problem a --signed {adam}"),
        "optimize house --link-noise 0.2 --asymmetric --problem a".into(),
    ] {
        let [on_gpu, on_cpu] = ["cuda", "cpu"].map(|device| {
            let result = Run::of(library, &format!("{line} --device {device}")).result;
            result["weightings"]["optimized"]["mse"].as_f64().unwrap()
        });
        assert!((on_gpu / on_cpu - 1.0).abs() < 2e-3, "{line}: {on_gpu} and {on_cpu}");
    }
}

#[test]
fn the_dense_solver_keeps_its_products_on_the_device() {
    let Some(library) = &*LIBRARY else { return };
    let run = Run::of(library, "optimize karate --objective connectivity --device cuda");
    // Each product with the Hessian is followed by two tests of whether to go on.
    let products = run.count("operators:logical_and.out") / 2;
    let steps = run.result["weightings"]["optimized"]["iterations"].as_u64().unwrap() as usize;
    assert!(
        products > 10 * steps && run.count("waits:download") < 12 * steps,
        "{steps} steps:\n{}",
        run.counts
    );
}

#[test]
fn paths_go_in_batches_that_suit_the_device() {
    let Some(library) = &*LIBRARY else { return };
    for flags in ["--steps 20 --time 0.5", "--rounds 5 --loss 0.2 --protocol push-sum"] {
        let [few, many] = [8, 400].map(|samples| {
            Run::of(
                library,
                &format!("simulate grid:15,15 {flags} --device cuda --samples {samples}"),
            )
        });
        assert_eq!(
            [few.count("operators"), few.count("waits")],
            [many.count("operators"), many.count("waits")]
        );
    }
}

/// Builds the stand-in for NVIDIA's driver in `folder`, and returns the loader's search path with it.
fn with_driver(library: &Path, folder: &Path) -> std::ffi::OsString {
    let source = format!("{ROOT}/tests/stand_in/driver.c");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o", "libcuda.so.1", &source]);
    printed(compiler.current_dir(folder).output().unwrap());
    std::env::join_paths([library.parent().unwrap(), folder]).unwrap()
}

#[test]
fn only_a_card_that_is_slow_in_double_precision_gets_a_head_start() {
    let Some(library) = &*LIBRARY else { return };
    let folder = tempfile::tempdir().unwrap();
    // The notices come before the work, which would take minutes.
    let first_notice = |search_path: &std::ffi::OsStr| {
        let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
        command.args(["optimize", "ba:4500,8", "--device", "cuda", "--threads", "2"]);
        command.env("LD_LIBRARY_PATH", search_path).current_dir(&folder);
        let mut process = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
        let mut lines = std::io::BufReader::new(process.stderr.take().unwrap()).lines();
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(lines.next()).is_ok());
        let line = receiver.recv_timeout(std::time::Duration::from_secs(120));
        process.kill().unwrap();
        process.wait().unwrap();
        line.unwrap().unwrap().unwrap()
    };
    // Without a driver's answer, the card is taken to be a slow one.
    let on_slow_card = first_notice(library.parent().unwrap().as_os_str());
    assert!(on_slow_card.contains("starts from a training"), "{on_slow_card}");
    let on_quick_card = first_notice(&with_driver(library, folder.path()));
    assert!(!on_quick_card.contains("starts from a training"), "{on_quick_card}");
}

#[test]
fn a_devices_own_memory_limits_a_job() {
    let Some(library) = &*LIBRARY else { return };
    let folder = tempfile::tempdir().unwrap();
    let search_path = with_driver(library, folder.path());
    let run = |line: &str, device| {
        let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
        command.args(line.split(' ')).args([
            "--json",
            "--set",
            "output.figures=[]",
            "--device",
            device,
        ]);
        command.env("LD_LIBRARY_PATH", &search_path).current_dir(&folder).output().unwrap()
    };

    let training =
        "optimize grid:20,20 --set training.parameters=matrix --set training.iterations=2";
    let refused = run(training, "cuda:1");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("the GPU has"));
    printed(run(training, "cuda:0"));

    let mut only_slice = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
    only_slice.args(training.split(' ')).args(["--json", "--set", "output.figures=[]"]);
    only_slice
        .env("LD_LIBRARY_PATH", &search_path)
        .env("STAND_IN_SLICES", "1")
        .current_dir(&folder);
    let result: Value = serde_json::from_str(&printed(only_slice.output().unwrap())).unwrap();
    assert_eq!(result["device"], "cpu");
    assert!(result["notices"].to_string().contains("running on the CPU: this"), "{result}");
}

#[test]
fn records_are_replayed_as_on_the_cpu() {
    let Some(library) = &*LIBRARY else { return };
    let log = format!(
        "{ROOT}/examples/orchard-log.csv --sequence-column seq --set training.iterations=10"
    );
    for (flags, measure) in [("--rounds 6 --protocol admm", "mse"), ("--protocol tracker", "lag")] {
        let [on_gpu, on_cpu] = ["cuda:1", "cpu"]
            .map(|device| Run::of(library, &format!("optimize {log} {flags} --device {device}")));
        assert!(on_gpu.count("operators") > 100);
        for trial in ["replayed", "one_link_dead", "one_node_dead"] {
            let of = |run: &Run| {
                run.result["weightings"]["optimized"]["robustness"][trial][measure]
                    .as_f64()
                    .unwrap()
            };
            assert!((of(&on_gpu) / of(&on_cpu)).ln().abs() < 0.7, "{flags}: {trial}");
        }
    }
}

#[test]
fn auto_leaves_small_work_on_the_cpu() {
    let Some(library) = &*LIBRARY else { return };
    let small = Run::of(library, "analyze house").result;
    assert!(
        small["device"] == "cpu" && small["notices"][0].as_str().unwrap().contains("too small")
    );
    assert_eq!(Run::of(library, "analyze grid:25,25").result["device"], "cuda:0");
}

#[test]
fn the_devices_are_compared_in_one_table() {
    let Some(library) = &*LIBRARY else { return };
    let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
    let out = printed(
        command.args(["compare-devices", "mse-formula", "--quiet", "--json"]).output().unwrap(),
    );
    let rows: Value = serde_json::from_str(&out).unwrap();
    assert!(
        rows[0]["gpu_seconds"].as_f64() > Some(0.0)
            && rows[0]["difference"].as_f64().unwrap().abs() < 0.1,
        "{out}"
    );
}

#[test]
fn a_batch_takes_few_more_operators_than_one_run() {
    let Some(library) = &*LIBRARY else { return };
    let per_iteration = |varied: &str| {
        let [short, long] = [4, 24].map(|iterations| {
            let settings = "--set training.rounding=project --set problem.compare=[] --device cuda";
            let line = format!(
                "sweep petersen {varied} {settings} --set training.iterations={iterations}"
            );
            Run::of(library, &line).count("operators") as f64
        });
        (long - short) / 20.0
    };
    let one = per_iteration("--seeds 1");
    let settings =
        per_iteration("--vary training.learning_rate=0.01:0.04:4 --vary dynamics.time=1:4:8");
    let seeds = per_iteration("--seeds 32");
    println!("operators in an iteration: {one}, {settings} and {seeds}");
    assert!(one > 50.0 && settings <= 1.5 * one && seeds <= 2.0 * one, "{one} {settings} {seeds}");
}

#[test]
fn a_batch_is_finished_on_the_cpu_and_gives_what_its_runs_give_alone() {
    let Some(library) = &*LIBRARY else { return };
    let line = "sweep petersen --set training.penalties=auto --set training.iterations=20 --set training.rounding=project --device cuda";
    for varied in [
        "--seeds 3",
        "--vary dynamics.alpha=0.1,0.5 --seeds 2",
        "--vary dynamics.alpha=0.1:0.5:3 --seeds 2 --together 4",
    ] {
        let together = Run::of(library, &format!("{line} {varied}"));
        let alone = Run::of(
            library,
            &format!("{line} {} --together 1", varied.trim_end_matches(" --together 4")),
        );
        let decompositions = [&together, &alone].map(|run| run.count("operators:_linalg_eigh"));
        // The trial of the device takes one.
        assert!(decompositions[0] <= 1 && decompositions[1] > 3, "{varied}: {decompositions:?}");
        let [own, expected] = [together, alone].map(|run| {
            run.result["results"]["groups"][0]["measures"]["mse"]["mean"].as_f64().unwrap()
        });
        assert!((own / expected - 1.0).abs() < 1e-5, "{varied}: {own} and {expected}");
    }
}

#[test]
fn a_sweep_keeps_its_kind_of_device_or_says_that_it_changed() {
    let Some(library) = &*LIBRARY else { return };
    let folder = tempfile::tempdir().unwrap();
    let sweep = |flags: &str| {
        let line = format!(
            "sweep karate --set training.iterations=2 --set training.rounding=project --set problem.compare=[] --set output.figures=[] {flags}"
        );
        let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
        let output = command.args(line.split(' ')).current_dir(&folder).output().unwrap();
        let table =
            std::fs::read_to_string(folder.path().join("runs/karate-sweep/runs.csv")).unwrap();
        (table.matches(",cuda:").count(), String::from_utf8(output.stderr).unwrap())
    };
    assert_eq!(sweep("--seeds 1").0, 0);
    assert_eq!(sweep("--seeds 32").0, 0);
    let (on_gpu, notices) = sweep("--seeds 33 --device cuda");
    assert!(on_gpu == 1 && notices.contains("the device has changed"), "{notices}");
    assert_eq!(sweep("--seeds 32 --force").0, 32);
    assert_eq!(sweep("--seeds 33").0, 33);
}

#[test]
fn auto_decides_by_the_size_of_the_batch() {
    let Some(library) = &*LIBRARY else { return };
    let line = "sweep karate --set training.iterations=2 --set training.rounding=project --set problem.compare=[]";
    assert_eq!(Run::of(library, &format!("{line} --seeds 2")).count("operators"), 0);
    assert!(
        Run::of(library, &format!("{line} --vary dynamics.alpha=0.1:0.4:32")).count("operators")
            > 300
    );
}

#[test]
fn the_override_that_rounds_products_is_dropped() {
    let Some(library) = &*LIBRARY else { return };
    let mut command = preloading(env!("CARGO_BIN_EXE_noisy-consensus"), library);
    command.args(["analyze", "house", "--device", "cuda", "--json"]);
    let out = printed(command.env("TORCH_ALLOW_TF32_CUBLAS_OVERRIDE", "1").output().unwrap());
    assert!(out.contains("TORCH_ALLOW_TF32_CUBLAS_OVERRIDE is ignored"), "{out}");
}
