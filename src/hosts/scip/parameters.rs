//! The handler's options as parameters of SCIP's.

use std::ptr::{null, null_mut};

use super::api::{Callback, Code, OKAY, Object, Scip, c_text, call, is_on, scip, text, warn};
use crate::error::Result;
use crate::options::{Options, Parameter};

const PREFIX: &str = "constraints/polycut/";

pub(super) fn parameter_name(option: &str) -> String {
    format!("{PREFIX}{}", option.replace('.', "_"))
}

pub(super) fn add_parameters(scip: *mut Scip) -> Result<()> {
    let detect = ("detect", "Look for cones among the nonlinear constraints.", Parameter::Switch(true));
    for (option, meaning, default) in Options::handler_parameters().chain([detect]) {
        let (name, meaning) = (c_text(&parameter_name(option)), c_text(meaning));
        let (name, meaning) = (name.as_ptr(), meaning.as_ptr());
        match default {
            Parameter::Switch(on) => {
                call!(SCIPaddBoolParam(scip, name, meaning, null_mut(), 0, on.into(), null(), null_mut()))
            }
            Parameter::Count(value, least, most) => call!(SCIPaddIntParam(
                scip,
                name,
                meaning,
                null_mut(),
                0,
                value,
                least,
                most,
                null(),
                null_mut()
            )),
            Parameter::Word(word) => call!(SCIPaddStringParam(
                scip,
                name,
                meaning,
                null_mut(),
                0,
                c_text(word).as_ptr(),
                vet_word as Callback,
                null_mut()
            )),
        }
    }
    Ok(())
}

pub(super) fn is_detection_on(scip: *mut Scip) -> bool {
    is_on(scip, &c_text(&parameter_name("detect")))
}

/// A family is on if both the level of `cuts` and its own switch say so.
pub(super) fn options(scip: *mut Scip) -> Result<Options> {
    let mut options = Options::default();
    for (option, _, default) in Options::handler_parameters() {
        let parameter = scip!(SCIPgetParam(scip, c_text(&parameter_name(option)).as_ptr()));
        match default {
            Parameter::Switch(default) if (scip!(SCIPparamGetBool(parameter)) != 0) == default => {
                &mut options
            }
            Parameter::Switch(default) => options.set(option, &(!default).to_string())?,
            Parameter::Count(..) => options.set(option, &scip!(SCIPparamGetInt(parameter)).to_string())?,
            Parameter::Word(_) => options.set(option, &text(scip!(SCIPparamGetString(parameter))))?,
        };
    }
    Ok(options)
}

/// Refuses a value of a string parameter that is none of its option's words.
unsafe extern "C" fn vet_word(scip: *mut Scip, parameter: Object) -> Code {
    /// `SCIP_PARAMETERWRONGVAL`.
    const WRONG_VALUE: Code = -14;
    let (name, value) =
        (text(scip!(SCIPparamGetName(parameter))), text(scip!(SCIPparamGetString(parameter))));
    let option = Options::handler_parameters()
        .map(|parameter| parameter.0)
        .find(|option| parameter_name(option) == name);
    match Options::default().set(option.unwrap_or_default(), &value) {
        Ok(_) => OKAY,
        Err(error) => {
            warn(scip, &error.to_string());
            WRONG_VALUE
        }
    }
}
