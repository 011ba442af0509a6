use std::fs;
use std::process::{Command, Output};

fn run(text: &str) -> (Output, Option<String>) {
    let folder = tempfile::tempdir().unwrap();
    let (network, tree) = (folder.path().join("x.txt"), folder.path().join("x.tree"));
    fs::write(&network, text).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_mapeq-native")).args([&network, &tree]).output().unwrap();
    (output, fs::read_to_string(tree).ok())
}

#[test]
fn a_file_becomes_a_tree_and_timings() {
    let (output, tree) = run("a b\na c\nb c\nc d\nd e\nd f\ne f\n");
    let report = String::from_utf8(output.stdout).unwrap();
    assert!(report.starts_with("{\"codelength\": 2.32073") && report.contains("\"search\""), "{report}");
    assert!(tree.unwrap().contains("1:1 0.214286 \"c\" c\n1:2 0.142857 \"a\" a\n"));
}

#[test]
fn a_bad_weight_fails_with_its_line() {
    let (output, tree) = run("1 2 1\n2 3 heavy\n");
    assert!(!output.status.success() && tree.is_none());
    assert!(String::from_utf8(output.stderr).unwrap().contains("x.txt: line 2: the weight is \"heavy\""));
}
