//! The commands in the guide, as they are printed there.

use crate::support::ScratchDir;

#[test]
fn every_command_in_the_guide_runs() {
    let guide = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/guide.md")).unwrap();
    let (dir, mut warned) = (ScratchDir::new(), Vec::new());
    for line in guide.split("```sh").skip(1).flat_map(|rest| rest.split("```").next().unwrap().trim().lines())
    {
        if let Some((text, name)) = line.strip_prefix("printf '").and_then(|rest| rest.split_once("' > ")) {
            dir.write(name, text.replace("\\n", "\n"));
        } else {
            let output = dir.call(line.strip_prefix("rqrcp ").unwrap());
            assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
            warned.push(!output.stderr.is_empty());
        }
    }
    // One command for each task, and then the one that shows a warning.
    assert_eq!(warned, [false, false, false, false, false, true]);
}
