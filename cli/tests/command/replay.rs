//! `rqrcp replay`, and the rehearsals that it reads.

use serde_json::{Value, json};

use crate::support::*;

fn task(id: usize, name: &str, tid: usize, dur: f64, after: &[usize]) -> Value {
    json!({"name": name, "ph": "X", "tid": tid, "dur": dur, "args": {"id": id, "after": after}})
}

fn file(events: &[Value]) -> String {
    json!({"traceEvents": events}).to_string()
}

#[test]
fn the_critical_path_goes_through_the_slower_branch() {
    let scratch = ScratchDir::new();
    let fork = [
        json!({"name": "thread_name", "ph": "M", "tid": 0, "args": {"name": "worker 0"}}),
        task(0, "select", 0, 100.0, &[]),
        task(1, "panel", 0, 300.0, &[]),
        task(2, "update", 1, 500.0, &[0]),
        task(3, "select", 0, 100.0, &[2]),
    ];
    scratch.write("fork.json", file(&fork));
    scratch.write("one.json", file(&[task(0, "update", 0, 900.0, &[])]));
    let report = scratch.json("replay fork.json --against one.json");
    let is_near = |found: &Value, expected: f64| (found.as_f64().unwrap() / expected - 1.0).abs() < 1e-9;
    // Two signals, and the helper's waking.
    assert!(is_near(&report["replayed_seconds"], 750.9e-6) && is_near(&report["signal_seconds"], 50.9e-6));
    assert!(
        is_near(&report["speed_up"], 900.0 / 750.9)
            && is_near(&scratch.json("replay fork.json")["speed_up"], 1000.0 / 750.9)
    );
    let phases = report["phases"].as_array().unwrap().iter();
    let critical = phases.map(|phase| {
        (phase["phase"].as_str().unwrap(), (1e6 * phase["critical_seconds"].as_f64().unwrap()).round())
    });
    assert_eq!(Vec::from_iter(critical), [("select", 200.0), ("panel", 0.0), ("update", 500.0)]);
    let marked = ['\u{feff}'.to_string(), file(&fork)].concat();
    for bytes in [marked.as_bytes().to_vec(), marked.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        scratch.write("saved.json", bytes);
        assert_eq!(scratch.json("replay saved.json --against one.json"), report);
    }
    assert!(scratch.text("replay fork.json").contains("not a measurement"));
    scratch.assert_refused("replay one.json --against fork.json", 1, &["fork.json", "one thread"]);
}

#[test]
fn a_rehearsal_of_a_described_machine_is_replayed() {
    let scratch = ScratchDir::new();
    let run = scratch.json("qr decaying:500x450 --rehearse --machine 2x3 --repeat 2 --trace trace.json");
    scratch.json("qr decaying:500x450 --threads 1 --trace same.json");
    scratch.json("qr decaying:500x400 --threads 1 --trace other.json");
    scratch.assert_refused("replay trace.json --against other.json", 1, &["other.json", "another call"]);
    let replay = scratch.json("replay trace.json --against same.json");
    assert!(run["workers"] == 6 && replay["workers"] == 6);
    assert!(replay["work_seconds"].as_f64() < run["seconds"].as_f64());
    for machine in ["24", "0x12", "2x", "2x4096"] {
        scratch.assert_refused(&format!("qr --machine {machine}"), 2, &["2x12"]);
    }
}

#[test]
fn a_broken_trace_is_refused_with_its_cause() {
    let scratch = ScratchDir::new();
    for (text, cause) in [
        ("1,2\n3,4\n".to_owned(), "not a trace"),
        (file(&[]), "no task"),
        (file(&[task(1, "update", 0, 1.0, &[])]), "task 0 is missing"),
        (file(&[task(0, "update", 0, 1.0, &[0])]), "does not come before"),
        (file(&[task(0, "update", usize::MAX, 1.0, &[])]), "at most 4096"),
        (file(&[task(0, "update", 0, -1.0, &[])]), "lasts"),
        (file(&[task(0, "\u{1b}[2J", 0, 1.0, &[])]), "no known phase"),
    ] {
        scratch.write("bad.json", text);
        scratch.assert_refused("replay bad.json", 1, &["bad.json", cause]);
    }
    scratch.assert_refused("replay absent.json", 1, &["absent.json"]);
}
