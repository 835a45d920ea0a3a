//! The headings of an MPS file, and which table each line goes to.

use super::fields::{Fields, drop_comment};
use super::functions::{Open, general, nonlinear};
use super::tables::{Tables, Vector};
use crate::error::{Error, Result};
use crate::io::draft::{Draft, Origin};
use crate::io::lines::{Lines, quoted};

/// The factors of an entry of Q on the diagonal and off it: for x'Qx, for half of that, and for half from one triangle.
const WHOLE: (f64, f64) = (1.0, 1.0);
const HALF: (f64, f64) = (0.5, 0.5);
const HALF_FROM_TRIANGLE: (f64, f64) = (0.5, 1.0);

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Cuts,
    Columns,
    Vector(Vector),
    Sets,
    /// The row, and the factors of an entry on the diagonal and off it.
    Matrix(usize, (f64, f64)),
    Indicators,
    General,
    Nonlinear,
    End,
}

pub(super) fn read(mut lines: Lines) -> Result<Draft> {
    let (mut tables, mut open, mut section) = (Tables::default(), None::<Open>, None);
    while lines.advance()? {
        // The lines of functions have new names in any field.
        if !matches!(section, Some(Section::General | Section::Nonlinear)) {
            drop_comment(&mut lines.text, |word| tables.has_name(word));
        }
        let fields = Fields::free(&lines);
        // Some files have a second part after `ENDATA`, with a `NAME` and the objective's matrix.
        if section == Some(Section::End) && !fields.words[0].eq_ignore_ascii_case("NAME") {
            break;
        }
        // Variables stand alone on their lines in `GENCONS`, and may be named like a heading.
        let may_be_heading = lines.indent == 0 || tables.named.find(fields.words[0]).is_none();
        let is_at_start = matches!(section, None | Some(Section::End));
        if may_be_heading && let Some(next) = heading(&mut tables, &fields, lines.indent == 0 || is_at_start)?
        {
            open.take().map_or(Ok(()), |open| open.close(&mut tables.named))?;
            section = Some(next);
            continue;
        }
        let section = section.ok_or_else(|| fields.expected("NAME or ROWS"))?;
        match add_line(&mut tables, &mut open, section, &fields) {
            Err(Error::Format(_)) if lines.indent == 0 && fields.words.len() == 1 => {
                return Err(fields.expected("a section such as ROWS, COLUMNS, RHS or BOUNDS"));
            }
            Err(error @ Error::Format(_)) => match Fields::fixed(&lines) {
                Some(fixed) if fixed.words != fields.words && open.is_none() => {
                    add_line(&mut tables, &mut open, section, &fixed).map_err(|_| error)?;
                }
                _ => return Err(error),
            },
            other => other?,
        }
    }
    match (section, &tables.objective_name, tables.objective) {
        (Some(Section::End), Some(name), None) => {
            Err(lines.malformed(format!("OBJNAME names {}, which is no row of type N", quoted(name))))
        }
        (Some(Section::End), ..) => tables.into_draft(),
        _ => Err(lines.malformed("the file ends without ENDATA")),
    }
}

/// The section that a line starts. Only at the margin may a heading have more than one word.
fn heading(tables: &mut Tables, fields: &Fields, is_at_margin: bool) -> Result<Option<Section>> {
    let (keyword, rest) = (fields.words[0], &fields.words[1..]);
    if !rest.is_empty() && !is_at_margin {
        return Ok(None);
    }
    let objective = || tables.objective.ok_or_else(|| fields.malformed("ROWS has no objective, of type N"));
    Ok(Some(match (keyword.to_ascii_uppercase().as_str(), rest) {
        ("NAME", _) => Section::Name,
        ("OBJSENSE" | "OBJSENS" | "OBJSEN", []) => Section::Sense,
        ("OBJSENSE" | "OBJSENS" | "OBJSEN", [word]) => {
            tables.set_sense(fields, word).map(|()| Section::Name)?
        }
        ("OBJNAME", [] | [_]) => {
            tables.objective_name = rest.first().map(|&name| name.into());
            Section::ObjectiveName
        }
        // Gurobi's number says how early it enforces lazy constraints.
        ("ROWS" | "LAZYCONS", []) | ("LAZYCONS", ["1" | "2" | "3"]) => Section::Rows,
        ("USERCUTS", []) => Section::Cuts,
        ("COLUMNS", []) => Section::Columns,
        ("RHS", []) => Section::Vector(Vector::Sides),
        ("RANGES", []) => Section::Vector(Vector::Ranges),
        ("BOUNDS", []) => Section::Vector(Vector::Bounds),
        ("SOS", []) => Section::Sets,
        ("QUADOBJ" | "QSECTION", []) => Section::Matrix(objective()?, HALF_FROM_TRIANGLE),
        ("QSECTION", _) => Section::Matrix(tables.row(fields, &rest.join(" "))?, HALF_FROM_TRIANGLE),
        ("QMATRIX", []) => Section::Matrix(objective()?, HALF),
        ("QCMATRIX", _) => {
            let row = tables.row(fields, &rest.join(" "))?;
            Section::Matrix(row, if tables.objective == Some(row) { HALF } else { WHOLE })
        }
        ("INDICATORS", []) => Section::Indicators,
        ("GENCONS", []) => Section::General,
        ("NLCONS", []) => Section::Nonlinear,
        ("ENDATA", []) => Section::End,
        ("CSECTION" | "NLOBJ" | "PWLOBJ" | "PWLNAM" | "PWLCON" | "SCENARIOS", _) => {
            return Err(Origin::new("section", keyword, fields.line).refused("polycut does not read it"));
        }
        _ => return Ok(None),
    }))
}

fn add_line(tables: &mut Tables, open: &mut Option<Open>, section: Section, fields: &Fields) -> Result<()> {
    match (section, &fields.words[..]) {
        (Section::Sense, [word]) => tables.set_sense(fields, word),
        (Section::ObjectiveName, &[name]) => {
            tables.objective_name = Some(name.into());
            Ok(())
        }
        // A cut removes no solution, so the model is the same without it.
        (Section::Rows | Section::Cuts, _) => tables.add_row(fields, section == Section::Rows),
        (Section::Columns, _) => tables.add_entries(fields),
        (Section::Vector(Vector::Bounds), _) => tables.add_bound(fields),
        (Section::Vector(vector), _) => tables.add_sides(fields, vector),
        (Section::Sets, _) => tables.add_to_set(fields),
        (Section::Matrix(row, factors), _) => tables.add_products(fields, row, factors),
        (Section::Indicators, _) => tables.add_indicator(fields),
        (Section::General, _) => general(open, &mut tables.named, fields),
        (Section::Nonlinear, _) => nonlinear(open, &mut tables.named, fields),
        _ => Err(fields.expected("a section such as ROWS")),
    }
}
