//! The command line, as a user calls it.
#![cfg(feature = "highs")]

use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// max 4 x₀ + 3 x₁ − z with √(9 x₀ + 16 x₁) ≤ z. The four choices are worth 0, 1, −1 and 2.
const MODEL: &str = "VER\n3\nOBJSENSE\nMAX\nVAR\n3 1\nL+ 3\nINT\n2\n0\n1\nCON\n5 2\nL- 2\nQ 3\n\
OBJACOORD\n3\n0 4\n1 3\n2 -1\nACOORD\n5\n0 0 1\n1 1 1\n2 2 1\n3 0 3\n4 1 4\nBCOORD\n2\n0 -1\n1 -1\n";

fn scratch(name: &str, content: &str) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, content).unwrap();
    path.to_str().unwrap().into()
}

fn polycut(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_polycut")).args(arguments).output().unwrap()
}

fn json(arguments: &[&str]) -> Value {
    let output = polycut(&[arguments, &["--json"]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn json_has_the_documented_keys() {
    let result = json(&["solve", &scratch("keys.cbf", MODEL)]);
    let keys: Vec<_> = result.as_object().unwrap().keys().collect();
    assert_eq!(keys, ["status", "objective", "bound", "root_bound", "nodes", "seconds", "solution"]);
    assert_eq!((&result["status"], &result["objective"]), (&"optimal".into(), &2.0.into()));
    assert_eq!(result["solution"], serde_json::json!([1.0, 1.0, 5.0]));
}

#[test]
fn a_run_shows_progress_and_writes_its_solution() {
    let solution = scratch("written.sol", "old");
    let output = polycut(&["solve", &scratch("written.cbf", MODEL), "--solution", &solution]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        ["seconds", "Status      optimal", "Objective   2\n", "polymatroid"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert_eq!(
        std::fs::read_to_string(solution).unwrap(),
        "# status optimal\n# objective 2\nx0 1\nx1 1\nx2 5\n"
    );
}

#[test]
fn a_debug_solution_is_read_and_must_be_one() {
    let model = scratch("debug.cbf", MODEL);
    let run = |text: &str| polycut(&["solve", &model, "--debug-solution", &scratch("debug.sol", text)]);
    assert!(run("# objective 1\r\nx0 1\r\nx2 3\r\n").status.success());
    for (text, cause) in [("x0 1\nx2 2\n", "does not satisfy"), ("x0 1\nx3 2\n", "line 2")] {
        let output = run(text);
        assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

#[test]
fn inspect_reports_each_cone() {
    let found = json(&["inspect", &scratch("inspect.cbf", MODEL)]);
    assert_eq!((&found["cones"][0]["rotated"], &found["cones"][0]["binaries"]), (&false.into(), &2.into()));
}

#[test]
fn a_bad_call_gets_exit_code_2_and_its_cause() {
    let (good, bad) = (scratch("good.cbf", MODEL), scratch("bad.cbf", &MODEL.replace("4 1 4", "4 1 four")));
    let cases: [(&[&str], &str); 8] = [
        (&[&bad], "line 27: 'four' is not a number"),
        (&["absent.cbf"], "absent.cbf"),
        (&[&good, "--gap", "-1"], "at least 0"),
        (&[&good, "--cuts", "many"], "many"),
        (&[&good, "--set", "colour=red"], "no option 'colour'"),
        (&[&good, "--set", "gap"], "NAME=VALUE"),
        (&[&good, "--solution", "absent/out.sol"], "cannot write absent/out.sol"),
        (&[&good, "--solution", &good], "own file"),
    ];
    for (arguments, cause) in cases {
        let output = polycut(&[&["solve"], arguments].concat());
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_reports_the_best_solution() {
    use std::io::{BufRead, BufReader};
    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/portfolio.cbf");
    let arguments = ["solve", model, "--cuts", "none", "--gap", "0", "--set", "split=off"];
    let mut child =
        Command::new(env!("CARGO_BIN_EXE_polycut")).args(arguments).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    lines.find(|line| line.starts_with('*')).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let rest: Vec<String> = lines.collect();
    assert!(child.wait().unwrap().success());
    assert!(
        rest.contains(&"Status      interrupted".into()) && !rest.contains(&"Objective   -".into()),
        "{rest:?}"
    );
}

fn generate(name: &str, arguments: &[&str]) -> (String, Vec<u8>) {
    let path = scratch(name, "old");
    let output = polycut(&[&["generate"], arguments, &["-o", &path]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let content = std::fs::read(&path).unwrap();
    (path, content)
}

#[test]
fn each_family_is_written_gzipped_or_relaxed() {
    for family in
        "diagonal bounded chance correlated interdiction lot-sizing queueing assortment sharpe portfolio regression".split(' ')
    {
        let (whole, content) = generate("family.cbf.gz", &[family]);
        assert_eq!(content[..2], [0x1f, 0x8b]);
        let (relaxed, _) = generate("relaxed.cbf", &[family, "--relax"]);
        let [whole, relaxed] = [whole, relaxed].map(|path| polycut::Model::read(path).unwrap());
        assert_eq!(
            (whole.columns().len(), whole.rows().len()),
            (relaxed.columns().len(), relaxed.rows().len())
        );
        let has_integers = |model: &polycut::Model| model.columns().iter().any(|column| column.integer);
        assert!(has_integers(&whole) && !has_integers(&relaxed), "{family}");
    }
}

#[test]
fn a_seed_fixes_the_file() {
    let file =
        |seed| String::from_utf8(generate("seeded.cbf", &["diagonal", "-n", "1", "--seed", seed]).1).unwrap();
    assert!(file("7").contains("OBJACOORD\n2\n0 -0.15779609702061936\n1 2.326347874\n"), "{}", file("7"));
    assert_ne!(file("7"), file("8"));
}

#[test]
fn bad_parameters_leave_the_file_alone() {
    let path = scratch("kept.cbf", "old");
    let cases: [(&[&str], &str); 6] = [
        (&["diagonal", "-n", "0"], "at least 1"),
        (&["diagonal", "--alpha", "1"], "below 1"),
        (&["correlated", "--delta", "-1"], "from 1e-6"),
        (&["interdiction", "--grid", "1"], "at least 2"),
        (&["interdiction", "--grid", "99999999999"], "the limit is"),
        (&["sharpe", "-n", "5", "-k", "5"], "below --items"),
    ];
    for (arguments, cause) in cases {
        let output = polycut(&[&["generate"], arguments, &["-o", &path]].concat());
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(cause), "{message}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    }
}

#[test]
fn the_page_of_options_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/options.md");
    let page = std::fs::read_to_string(path).unwrap();
    let current = page[..page.find("| option |").unwrap()].to_owned() + &polycut::Options::reference();
    if std::env::var_os("POLYCUT_WRITE_OPTIONS").is_some() {
        return std::fs::write(path, current).unwrap();
    }
    assert!(page == current, "docs/options.md is stale: run `make options`");
}

#[test]
#[ignore = "needs the folder of models that POLYCUT_INSTANCES names; `make test-rust` runs it if there is one"]
fn models_with_known_answers_get_valid_bounds_and_solutions() {
    let instances = std::env::var_os("POLYCUT_INSTANCES").expect("POLYCUT_INSTANCES names no folder");
    for folder in std::fs::read_dir(instances).unwrap().map(|entry| entry.unwrap().path()) {
        let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap_or_default();
        for line in table.lines().skip(1).filter(|line| line.contains(".cbf")) {
            let fields: Vec<&str> = line.split('\t').collect();
            let path = folder.join(fields[0]);
            let arguments = ["solve", path.to_str().unwrap(), "--node-limit", "30"];
            match fields[2] {
                "unbounded" => assert_eq!(json(&arguments)["status"], "unbounded"),
                // The table lists a file for its version alone, and that version is read.
                "unsupported"
                    if std::fs::read_to_string(&path).is_ok_and(|text| text.starts_with("VER\n4\n")) =>
                {
                    assert_eq!(json(&arguments)["status"], "unbounded")
                }
                "unsupported" => assert!(
                    matches!(polycut::Model::read(&path), Err(polycut::Error::Unsupported(_))),
                    "{line}"
                ),
                "invalid" => {
                    assert!(matches!(polycut::Model::read(&path), Err(polycut::Error::Format(_))), "{line}")
                }
                value => check_answer(
                    &json(&arguments),
                    &path,
                    if fields[1] == "MIN" { 1.0 } else { -1.0 },
                    value.parse().unwrap(),
                ),
            }
        }
    }
}

fn check_answer(result: &Value, path: &Path, sign: f64, known: f64) {
    let excess = |key: &str| result[key].as_f64().map(|value| sign * (value - known) / known.abs());
    assert!(excess("bound").unwrap() <= 1e-5 && excess("root_bound").unwrap() <= 1e-5, "{path:?}");
    assert!(
        result["status"] == "node_limit"
            || (result["status"] == "optimal" && excess("objective").unwrap() <= 1e-4),
        "{path:?}"
    );
    if let Some(solution) = result["solution"].as_array() {
        let solution: Vec<f64> = solution.iter().map(|value| value.as_f64().unwrap()).collect();
        assert!(polycut::Model::read(path).unwrap().is_feasible(&solution).unwrap(), "{path:?}");
    }
}
