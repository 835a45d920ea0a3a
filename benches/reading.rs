//! Reads LP and MPS files with n = 50,000 and n = 500,000 binaries, and shows by what factor the time and the peak memory
//! grow. Each run has a process of its own. The sizes take turns, and the median of a few pairs counts.

use std::process::Command;
use std::time::Instant;

use polycut::Model;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SIZES: [usize; 2] = [50_000, 500_000];
/// How many binaries each cone and each row has; 0 for all.
const KINDS: [(&str, usize); 2] = [("one cone", 0), ("many cones", 10)];
const RUNS: usize = 5;

fn weight(column: usize) -> f64 {
    1.0 + (0.618 * column as f64).fract()
}

fn as_lp(size: usize, group: usize) -> String {
    let sum = |columns: std::ops::Range<usize>, power: &str| -> String {
        columns.map(|column| format!(" + {} x{column}{power}", weight(column))).collect()
    };
    let mut text = format!("Maximize\n{}", sum(0..size, ""));
    text.extend((0..size).step_by(group).map(|first| format!(" - z{first}")));
    text += "\nSubject To\n";
    for first in (0..size).step_by(group) {
        text += &format!(" r{first}:{} <= {}\n", sum(first..first + group, ""), group / 2);
        text += &format!(" q{first}: [{} - z{first} ^2 ] <= 0\n", sum(first..first + group, " ^2"));
    }
    text += "Binaries\n";
    text.extend((0..size).map(|column| format!(" x{column}\n")));
    text + "End\n"
}

fn as_mps(size: usize, group: usize) -> String {
    let (mut text, firsts) = (String::from("NAME\nOBJSENSE MAX\nROWS\n N gain\n"), (0..size).step_by(group));
    text.extend(firsts.clone().map(|first| format!(" L r{first}\n L q{first}\n")));
    text += "COLUMNS\n";
    text.extend((0..size).map(|at| format!(" x{at} gain {0} r{1} {0}\n", weight(at), at - at % group)));
    text.extend(firsts.clone().map(|first| format!(" z{first} gain -1\n")));
    text += "RHS\n";
    text.extend(firsts.clone().map(|first| format!(" rhs r{first} {}\n", group / 2)));
    text += "BOUNDS\n";
    text.extend((0..size).map(|column| format!(" BV b x{column}\n")));
    for first in firsts {
        text += &format!("QCMATRIX q{first}\n z{first} z{first} -1\n");
        text.extend((first..first + group).map(|at| format!(" x{at} x{at} {}\n", weight(at))));
    }
    text + "ENDATA\n"
}

/// Prints the seconds, and the peak memory in megabytes where the system tells it.
fn measure(path: &str) -> Result<()> {
    let start = Instant::now();
    let _model = Model::read(path)?;
    let seconds = start.elapsed().as_secs_f64();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak =
        status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse::<f64>().ok());
    println!("{seconds} {}", peak.unwrap_or(f64::NAN) / 1024.0);
    Ok(())
}

fn run(path: &str) -> Result<Vec<f64>> {
    let output = Command::new(std::env::current_exe()?).args(["--measure", path]).output()?;
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout)?.split_whitespace().map(|word| Ok(word.parse()?)).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<()> {
    if let [_, flag, path] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--measure"
    {
        return measure(path);
    }
    println!("| file | reading | peak memory |\n|---|---|---|");
    let paths = SIZES.map(|size| format!("{}/reading-{size}", env!("CARGO_TARGET_TMPDIR")));
    for (format, write) in [("LP", as_lp as fn(usize, usize) -> String), ("MPS", as_mps)] {
        for (kind, group) in KINDS {
            for (size, path) in SIZES.into_iter().zip(&paths) {
                std::fs::write(path, write(size, if group == 0 { size } else { group }))?;
            }
            let pairs =
                (0..RUNS).map(|_| Ok((run(&paths[0])?, run(&paths[1])?))).collect::<Result<Vec<_>>>()?;
            let [time, memory] = [0, 1].map(|at| {
                let ratios = pairs.iter().map(|(small, large)| large[at] / small[at]);
                (median(pairs.iter().map(|pair| pair.1[at])), median(ratios))
            });
            println!(
                "| {format}, {kind} | {:.2} s, {:.1}× | {:.0} MB, {:.1}× |",
                time.0, time.1, memory.0, memory.1
            );
        }
    }
    Ok(paths.iter().try_for_each(std::fs::remove_file)?)
}
