//! The headings of an MPS file, and which table each line goes to.

use super::fields::Fields;
use super::functions::{Open, general, nonlinear};
use super::tables::{Tables, Vector};
use crate::error::{Error, Result};
use crate::io::draft::{Draft, Origin};
use crate::io::lines::{Lines, quoted};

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
        ("OBJSENSE" | "OBJSENS", []) => Section::Sense,
        ("OBJSENSE" | "OBJSENS", [word]) => tables.set_sense(fields, word).map(|()| Section::Name)?,
        ("OBJNAME", [] | [_]) => {
            tables.objective_name = rest.first().map(|&name| name.into());
            Section::ObjectiveName
        }
        ("ROWS" | "LAZYCONS", []) => Section::Rows,
        ("USERCUTS", []) => Section::Cuts,
        ("COLUMNS", []) => Section::Columns,
        ("RHS", []) => Section::Vector(Vector::Sides),
        ("RANGES", []) => Section::Vector(Vector::Ranges),
        ("BOUNDS", []) => Section::Vector(Vector::Bounds),
        ("SOS", []) => Section::Sets,
        // The objective is half of x'Qx. `QUADOBJ` has one triangle of Q, and the other sections have all of it.
        ("QUADOBJ", []) => Section::Matrix(objective()?, (0.5, 1.0)),
        ("QMATRIX", []) => Section::Matrix(objective()?, (0.5, 0.5)),
        ("QCMATRIX", _) => Section::Matrix(tables.row(fields, &rest.join(" "))?, (1.0, 1.0)),
        ("INDICATORS", []) => Section::Indicators,
        ("GENCONS", []) => Section::General,
        ("NLCONS", []) => Section::Nonlinear,
        ("ENDATA", []) => Section::End,
        ("QSECTION" | "CSECTION" | "NLOBJ" | "PWLOBJ" | "PWLNAM" | "PWLCON" | "SCENARIOS", _) => {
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
        (Section::Matrix(row, factors), _) => tables.add_product(fields, row, factors),
        (Section::Indicators, _) => tables.add_indicator(fields),
        (Section::General, _) => general(open, &mut tables.named, fields),
        (Section::Nonlinear, _) => nonlinear(open, &mut tables.named, fields),
        _ => Err(fields.expected("a section such as ROWS")),
    }
}
