use rqrcp::Simd;

use crate::support::*;

#[test]
fn bad_usage_exits_with_two() {
    let scratch = ScratchDir::new();
    for (arguments, mention) in [
        ("", "Usage"),
        ("qr --method lu", "rqrcp, rsrqrcp"),
        ("qr --tol -1e-3", "not negative"),
        ("qr --tol nan", "not negative"),
        ("qr --rank -2", "--rank"),
        ("qr --threads 0", "--threads"),
        ("qr --block 0", "--block"),
        ("qr --repeat 0", "--repeat"),
        ("qr gaussian:4by4", "gaussian:MxN"),
        ("qr lowrank:4x4:5", "cannot exceed"),
        ("svd gaussian:4x4", "--rank"),
    ] {
        scratch.assert_refused(arguments, 2, &[mention]);
    }
}

#[test]
fn bad_input_exits_with_one() {
    let scratch = ScratchDir::new();
    scratch.write("short.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 1 1\n4 1 2\n");
    scratch.assert_refused("qr short.mtx", 1, &["short.mtx", "line 4"]);
    scratch.assert_refused("qr missing.npy", 1, &["missing.npy"]);
    scratch.assert_refused("qr gaussian:3x3 --out short.mtx", 1, &["short.mtx"]);
    let lacking = Simd::ALL.iter().find(|simd| !simd.is_available()).unwrap();
    scratch.assert_refused(&format!("qr --simd {lacking}"), 1, &["does not have", lacking.name()]);
}

#[cfg(target_os = "linux")]
#[test]
fn what_cannot_fit_is_refused() {
    let scratch = ScratchDir::new();
    for arguments in [
        "qr gaussian:3000000x3000000",
        "qr gaussian:0x9000000000000",
        "qr gaussian:99x99 --method rqrcp --pad 99999999999999",
    ] {
        scratch.assert_refused(arguments, 1, &["memory"]);
    }
}

#[test]
fn table_options_that_do_not_apply_are_noted() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", "1,2,3\n4,5,7\n");
    assert!(scratch.text("qr gaussian:3x3 --skip-columns 2").contains("ignored the options"));
    assert!(!scratch.text("qr a.csv --skip-columns 2").contains("ignored the options"));
}

#[test]
fn each_table_option_reaches_the_reader() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", b"skip\nn;1;\xe1;3\n7;1,234;NA;x\n8;2;5;y\ntotal");
    let flags = "--delimiter ; --decimal , --header yes --labels yes --skip-lines 1 --skip-footer 1 \
                 --skip-columns 4 --missing -1 --encoding windows-1251";
    let report = scratch.json(&format!("qr a.csv {flags}"));
    assert_eq!((&report["rows"], &report["column_names"]), (&2.into(), &vec!["1", "б"].into()));
    scratch.assert_refused("qr a.csv --delimiter colon", 2, &["semicolon"]);
}

#[test]
fn completions_know_the_words() {
    for shell in ["bash", "zsh", "fish"] {
        let script = ScratchDir::new().text(&format!("completions {shell}"));
        assert!(["lstsq", "oversample", "trqrcp"].iter().all(|word| script.contains(word)), "{shell}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_thread_to_be_had_it_runs_on_one_and_warns() {
    let mut command = ScratchDir::new().command("qr gaussian:300x300 --threads 3 --json");
    let output = command.current_dir("/").env("RUST_MIN_STACK", (1u64 << 60).to_string()).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success() && report["rank"] == 300 && report["threads"] == 1);
    assert!(report["warnings"][0].as_str().unwrap().contains("only 1 of 3 threads"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_report_says_how_the_threads_were_pinned() {
    for (arguments, done) in
        [("--threads 1", "off"), ("--threads 1 --pin spread", "spread"), ("--pin off", "off")]
    {
        assert_eq!(ScratchDir::new().json(&format!("qr gaussian:9x9 {arguments}"))["pinning"], done);
    }
}

#[test]
fn a_result_never_replaces_an_input() {
    let scratch = ScratchDir::new();
    let a = saved(&scratch, "gaussian:6x4");
    scratch.save("q.npy", &a);
    scratch.assert_refused("qr a.npy --rank 2 --png ./a.npy", 1, &["--png would overwrite"]);
    scratch.assert_refused("qr q.npy --out .", 1, &["--out would overwrite"]);
    assert!(scratch.load("a.npy") == a && scratch.load("q.npy") == a);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_all_its_results_or_none() {
    let scratch = ScratchDir::new();
    std::fs::create_dir(scratch.path("f")).unwrap();
    let count = || std::fs::read_dir(scratch.path("f")).unwrap().count();
    let mut child =
        scratch.command("qr gaussian:100000x30 --out f").stdout(std::process::Stdio::null()).spawn().unwrap();
    while count() == 0 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    if child.try_wait().unwrap().is_none() {
        std::process::Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap();
    }
    child.wait().unwrap();
    assert!(count() == 0 || (count() == 3 && scratch.load("f/q.npy").rows() == 100_000));
}

#[test]
fn the_flag_comes_before_our_variable_and_that_before_openmps() {
    let scratch = ScratchDir::new();
    let threads = |flag: &str, ours: &str| {
        let mut command = scratch.command(&format!("qr gaussian:9x9 --json {flag}"));
        let output = command.env("RQRCP_NUM_THREADS", ours).env("OMP_NUM_THREADS", "1,2").output().unwrap();
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        (
            report["threads"].as_u64().unwrap(),
            String::from_utf8_lossy(&output.stderr).contains("RQRCP_NUM_THREADS=x"),
        )
    };
    let found = [threads("", ""), threads("", "3"), threads("--threads 2", "x"), threads("", "x")];
    assert_eq!(found, [(1, false), (3, false), (2, false), (1, true)]);
}

#[test]
fn a_trace_lists_each_task_after_those_that_it_waits_for() {
    let scratch = ScratchDir::new();
    saved(&scratch, "decaying:500x450");
    for arguments in [
        "qr a.npy --threads 9 --rehearse",
        "qr a.npy --threads 2 --repeat 2",
        "svd a.npy --rank 9",
        "id a.npy --rank 9",
        "lstsq a.npy gaussian:500x1",
    ] {
        let report = scratch.json(&format!("{arguments} --trace trace.json"));
        let trace: serde_json::Value =
            serde_json::from_slice(&std::fs::read(scratch.path("trace.json")).unwrap()).unwrap();
        let tasks: Vec<_> =
            trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X").collect();
        for (id, task) in (0..).zip(&tasks) {
            assert!(task["args"]["id"] == id && task["tid"].as_u64() < report["workers"].as_u64());
            assert!(
                task["args"]["after"].as_array().unwrap().iter().all(|earlier| earlier.as_u64() < Some(id))
            );
        }
        let end = tasks
            .iter()
            .map(|task| task["ts"].as_f64().unwrap() + task["dur"].as_f64().unwrap())
            .fold(0.0, f64::max);
        // A rehearsal's last task ends early by any time that the thread spent off its core.
        let early = 1e6 * report["seconds"].as_f64().unwrap() - end;
        assert!(early > -0.01 && (early < 0.01 || report["rehearsal"] == true), "{arguments}");
    }
    scratch.assert_refused("qr a.npy --trace a.npy", 1, &["--trace would overwrite"]);
    scratch.assert_refused("qr a.npy --trace missing/trace.json", 1, &["missing"]);
}
