//! Names that a format reads back as names, each different from all others.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::named::is_any;

/// The longest name that other readers take, in bytes.
const MAX_NAME: usize = 255;
/// A changed name is cut to this, which leaves room for the number that sets it apart.
const MAX_STEM: usize = 240;

/// The signs that LP allows in a name, beside letters and digits.
const LP_SIGNS: &str = "!\"#$%&()/,.;?@_`'{}|~";
/// What some reader of LP takes for a number, or for the start of a section or of a bound.
const LP_WORDS: &str = "min minimize minimise minimum max maximize maximise maximum subject such st s.t. st. lazy user \
    bound bounds bin binary binaries gen general generals gencons g.c. int integer integers nonlinear semi semis sos pwl \
    pwlobj scenario end free inf infinity nan";

#[derive(Clone)]
pub(super) enum Name<'a> {
    /// From the model's file. If it is legal, it stays.
    Given(&'a str),
    /// It gives way to the given ones.
    Made(String),
}

/// Turns a name into a legal one, and leaves a legal one as it is.
pub(super) type Cleaner = fn(&str) -> String;

impl<'a> Name<'a> {
    pub fn or_numbered(given: Option<&'a str>, letter: char, index: usize) -> Self {
        given.map_or_else(|| Self::Made(format!("{letter}{index}")), Self::Given)
    }

    pub fn text(&self) -> &str {
        match self {
            Self::Given(text) => text,
            Self::Made(text) => text,
        }
    }

    pub fn with_ending(&self, ending: impl std::fmt::Display) -> Self {
        Self::Made(format!("{}_{ending}", self.text()))
    }
}

pub(super) fn for_lp(name: &str) -> String {
    let legal = |letter: char| match letter {
        '[' => '(',
        ']' => ')',
        _ if letter.is_ascii_alphanumeric() || LP_SIGNS.contains(letter) => letter,
        _ => '_',
    };
    let name: String = name.chars().map(legal).collect();
    // After a coefficient, `e1` could be its exponent. C reads `nan(1)` as a number.
    let is_misread =
        matches!(name.as_bytes(), [b'0'..=b'9' | b'.' | b'/', ..] | [b'e' | b'E', b'0'..=b'9', ..])
            || name.get(..4).is_some_and(|start| is_any(start, &["nan("]))
            || LP_WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(&name));
    if is_misread { format!("_{name}") } else { name }
}

pub(super) fn for_mps(name: &str) -> String {
    let legal =
        |letter: char| if letter.is_ascii_graphic() || letter.is_alphanumeric() { letter } else { '_' };
    let name: String = name.chars().map(legal).collect();
    let is_misread = name.starts_with(['$', '*']) || is_any(&name, &["'MARKER'"]);
    if is_misread { format!("_{name}") } else { name }
}

/// The names as a file has them. Of equal ones, the first stays.
pub(super) fn spelled<'a>(names: &[&Name<'a>], clean: Cleaner) -> Vec<String> {
    let mut taken = HashSet::<Cow<'a, str>>::new();
    let kept = |name: &&Name<'a>| match **name {
        Name::Given(text) => text.len() <= MAX_NAME && clean(text) == text && taken.insert(text.into()),
        Name::Made(_) => false,
    };
    let are_kept: Vec<bool> = names.iter().map(kept).collect();
    // Each stem counts on from its last number, so that many equal names take linear time.
    let mut counts = HashMap::<String, usize>::new();
    let spell = |(name, is_kept): (&&Name, bool)| {
        if is_kept {
            return name.text().into();
        }
        let mut stem = clean(name.text());
        while stem.len() > MAX_STEM {
            stem.pop();
        }
        let mut free = stem.clone();
        while !taken.insert(free.clone().into()) {
            let count = counts.entry(stem.clone()).or_insert(1);
            *count += 1;
            free = format!("{stem}_{count}");
        }
        free
    };
    names.iter().zip(are_kept).map(spell).collect()
}
