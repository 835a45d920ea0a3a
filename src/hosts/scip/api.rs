//! The functions and constants of SCIP that the handler uses.
#![allow(non_snake_case)]

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::sync::OnceLock;

use crate::error::{Error, Result, require};

pub(crate) enum Scip {}
pub(crate) enum Var {}
pub(crate) enum Cons {}
/// Any other object of SCIP's.
pub(super) type Object = *mut c_void;
pub(super) type Bool = c_uint;
pub(super) type Code = c_int;
/// A callback, or null. Those that are passed are declared with SCIP's signature.
pub(super) type Callback = *const ();
type Text = *const c_char;
type S = *mut Scip;
type V = *mut Var;
type C = *mut Cons;

pub(super) const NAME: &CStr = c"polycut";
/// `SCIP_OKAY`.
pub(super) const OKAY: Code = 1;
/// `SCIP_VARTYPE`. A binary is 0, so a type up to `INTEGER` is one that SCIP branches on.
pub(super) const BINARY: c_int = 0;
pub(super) const INTEGER: c_int = 1;
pub(super) const CONTINUOUS: c_int = 3;
/// `SCIP_VARSTATUS`. A transformed variable with a status up to `IN_LP` is active.
pub(super) const IN_LP: c_int = 2;
pub(super) const FIXED: c_int = 3;
pub(super) const MULTIAGGREGATED: c_int = 5;
/// `SCIP_STAGE`.
pub(super) const STAGE_PROBLEM: c_int = 1;
pub(super) const STAGE_TRANSFORMED: c_int = 3;
pub(super) const STAGE_PRESOLVING: c_int = 5;
pub(super) const STAGE_SOLVING: c_int = 9;

/// `SCIP_RESULT`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(i32)]
pub(super) enum Answer {
    DidNotRun = 1,
    DidNotFind = 3,
    Feasible = 4,
    Infeasible = 5,
    Cutoff = 7,
    Separated = 8,
    ReducedDomain = 10,
    Branched = 13,
    SolveLp = 14,
    Success = 17,
}

const OPTIONAL: &str = "SCIPgetSymmetryNGenerators\0";

macro_rules! declare {
    ($($name:ident($($argument:ty),* $(; $dots:tt)?) $(-> $result:ty)?;)+) => {
        #[allow(dead_code, reason = "the version is asked for before the rest is bound")]
        pub(super) struct Api {
            pub major: c_int,
            /// Versions after SCIP 10.1 lack this function.
            pub symmetry_generators: Option<unsafe extern "C" fn(S) -> c_int>,
            $(pub $name: unsafe extern "C" fn($($argument),* $(, $dots)?) $(-> $result)?,)+
        }

        const NAMES: &[&str] = &[$(concat!(stringify!($name), "\0")),+, OPTIONAL];

        impl Api {
            fn resolve(major: c_int, find: impl Fn(&str) -> Result<*mut c_void>) -> Result<Self> {
                // SAFETY: each address is that of the function of this name, whose signature stands below.
                let symmetry_generators = find(OPTIONAL).ok().map(|address| unsafe {
                    std::mem::transmute::<*mut c_void, unsafe extern "C" fn(S) -> c_int>(address)
                });
                Ok(Self { major, symmetry_generators, $($name: unsafe {
                    std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($argument),* $(, $dots)?) $(-> $result)?>(
                        find(concat!(stringify!($name), "\0"))?
                    )
                },)+ })
            }
        }

        // Weak references, which the linker fills in if the program has SCIP, shared or static.
        #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
        std::arch::global_asm!(
            ".pushsection .data.rel.ro.polycut_linked_scip, \"aw\"",
            ".balign 8",
            ".globl polycut_linked_scip",
            ".hidden polycut_linked_scip",
            "polycut_linked_scip:",
            $(concat!(".weak ", stringify!($name), "\n.8byte ", stringify!($name)),)+
            ".weak SCIPgetSymmetryNGenerators\n.8byte SCIPgetSymmetryNGenerators",
            ".popsection",
        );
    };
}

declare! {
    SCIPmajorVersion() -> c_int;
    SCIPcreate(*mut S) -> Code;
    SCIPfree(*mut S) -> Code;
    SCIPincludeDefaultPlugins(S) -> Code;
    SCIPcreateProbBasic(S, Text) -> Code;
    SCIPreadProb(S, Text, Text) -> Code;
    SCIPsetObjsense(S, c_int) -> Code;
    SCIPaddOrigObjoffset(S, f64) -> Code;
    SCIPsolve(S) -> Code;
    SCIPsolveConcurrent(S) -> Code;
    SCIPinterruptSolve(S) -> Code;
    SCIPincludeEventhdlrBasic(S, *mut Object, Text, Text, Callback, Object) -> Code;
    SCIPsetEventhdlrCopy(S, Object, Callback) -> Code;
    SCIPsetEventhdlrInit(S, Object, Callback) -> Code;
    SCIPsetEventhdlrExit(S, Object, Callback) -> Code;
    SCIPisReoptEnabled(S) -> Bool;
    SCIPallowWeakDualReds(S) -> Bool;
    SCIPchgVarObj(S, V, f64) -> Code;
    SCIPgetStatus(S) -> c_int;
    SCIPisStopped(S) -> Bool;
    SCIPgetSubscipDepth(S) -> c_int;
    SCIPcopy(S, S, Object, Object, Text, Bool, Bool, Bool, Bool, *mut Bool) -> Code;
    SCIPcopyOrig(S, S, Object, Object, Text, Bool, Bool, Bool, *mut Bool) -> Code;
    SCIPprintOrigProblem(S, Object, Text, Bool) -> Code;
    SCIPretransformObj(S, f64) -> f64;
    SCIPgetOrigObjoffset(S) -> f64;
    SCIPgetOrigConss(S) -> *const C;
    SCIPgetNOrigConss(S) -> c_int;
    SCIPgetNConss(S) -> c_int;
    SCIPincludeReaderBasic(S, *mut Object, Text, Text, Text, Object) -> Code;
    SCIPsetReaderWrite(S, Object, Callback) -> Code;
    SCIPgetReaders(S) -> *mut Object;
    SCIPgetNReaders(S) -> c_int;
    SCIPreaderGetExtension(Object) -> Text;
    SCIPgetStage(S) -> c_int;
    SCIPgetBestSol(S) -> Object;
    SCIPgetSolOrigObj(S, Object) -> f64;
    SCIPgetGap(S) -> f64;
    SCIPgetPrimalbound(S) -> f64;
    SCIPgetDualbound(S) -> f64;
    SCIPgetDualboundRoot(S) -> f64;
    SCIPgetNTotalNodes(S) -> i64;
    SCIPgetOrigVars(S) -> *const V;
    SCIPgetNOrigVars(S) -> c_int;
    SCIPinfinity(S) -> f64;
    SCIPfeastol(S) -> f64;
    SCIPmessagehdlrCreate(*mut Object, Bool, Text, Bool, Callback, Callback, Callback, Callback, Object) -> Code;
    SCIPmessagehdlrGetData(Object) -> Object;
    SCIPmessagehdlrRelease(*mut Object) -> Code;
    SCIPsetMessagehdlr(S, Object) -> Code;
    SCIPsetMessagehdlrQuiet(S, Bool);
    SCIPverbMessage(S, c_int, Object, Text; ...);
    SCIPinfoMessage(S, Object, Text; ...);
    SCIPwarningMessage(S, Text; ...);
    SCIPaddBoolParam(S, Text, Text, *mut Bool, Bool, Bool, Callback, Object) -> Code;
    SCIPaddStringParam(S, Text, Text, *mut Text, Bool, Text, Callback, Object) -> Code;
    SCIPaddIntParam(S, Text, Text, *mut c_int, Bool, c_int, c_int, c_int, Callback, Object) -> Code;
    SCIPgetParam(S, Text) -> Object;
    SCIPparamGetName(Object) -> Text;
    SCIPparamGetType(Object) -> c_int;
    SCIPparamGetBool(Object) -> Bool;
    SCIPparamGetInt(Object) -> c_int;
    SCIPparamGetLongint(Object) -> i64;
    SCIPparamGetReal(Object) -> f64;
    SCIPparamGetString(Object) -> Text;
    SCIPreadParams(S, Text) -> Code;
    SCIPparamIsDefault(Object) -> Bool;
    SCIPsetParam(S, Text, Text) -> Code;
    SCIPsetStringParam(S, Text, Text) -> Code;
    // SCIP 10 takes one callback more; `table` calls it with the right signature.
    SCIPincludeTable();
    SCIPincludeConshdlrBasic(S, *mut Object, Text, Text, c_int, c_int, c_int, Bool, Callback, Callback, Callback, Callback, Object) -> Code;
    SCIPsetConshdlrCopy(S, Object, Callback, Callback) -> Code;
    SCIPsetConshdlrFree(S, Object, Callback) -> Code;
    SCIPsetConshdlrInit(S, Object, Callback) -> Code;
    SCIPsetConshdlrExit(S, Object, Callback) -> Code;
    SCIPsetConshdlrInitpre(S, Object, Callback) -> Code;
    SCIPsetConshdlrExitpre(S, Object, Callback) -> Code;
    SCIPsetConshdlrInitsol(S, Object, Callback) -> Code;
    SCIPsetConshdlrExitsol(S, Object, Callback) -> Code;
    SCIPsetConshdlrDelete(S, Object, Callback) -> Code;
    SCIPsetConshdlrTrans(S, Object, Callback) -> Code;
    SCIPsetConshdlrInitlp(S, Object, Callback) -> Code;
    SCIPsetConshdlrSepa(S, Object, Callback, Callback, c_int, c_int, Bool) -> Code;
    SCIPsetConshdlrProp(S, Object, Callback, c_int, Bool, c_uint) -> Code;
    SCIPsetConshdlrEnforelax(S, Object, Callback) -> Code;
    SCIPsetConshdlrPrint(S, Object, Callback) -> Code;
    SCIPsetConshdlrGetVars(S, Object, Callback) -> Code;
    SCIPsetConshdlrGetNVars(S, Object, Callback) -> Code;
    SCIPsetConshdlrGetPermsymGraph(S, Object, Callback) -> Code;
    SCIPsetConshdlrGetSignedPermsymGraph(S, Object, Callback) -> Code;
    SCIPfindConshdlr(S, Text) -> Object;
    SCIPconshdlrGetData(Object) -> Object;
    SCIPconshdlrGetConss(Object) -> *const C;
    SCIPconshdlrGetEnfoConss(Object) -> *const C;
    SCIPconshdlrGetNEnfoConss(Object) -> c_int;
    SCIPconshdlrGetNActiveConss(Object) -> c_int;
    SCIPcreateCons(S, *mut C, Text, Object, Object, Bool, Bool, Bool, Bool, Bool, Bool, Bool, Bool, Bool, Bool) -> Code;
    SCIPcreateConsBasicLinear(S, *mut C, Text, c_int, *const V, *const f64, f64, f64) -> Code;
    SCIPcreateConsBasicQuadraticNonlinear(S, *mut C, Text, c_int, *const V, *const f64, c_int, *const V, *const V, *const f64, f64, f64) -> Code;
    SCIPcreateConsBasicIndicator(S, *mut C, Text, V, c_int, *const V, *const f64, f64) -> Code;
    SCIPcreateConsBasicSOS1(S, *mut C, Text, c_int, *const V, *const f64) -> Code;
    SCIPgetNegatedVar(S, V, *mut V) -> Code;
    SCIPcreateConsNonlinear(S, *mut C, Text, Object, f64, f64, Bool, Bool, Bool, Bool, Bool, Bool, Bool, Bool, Bool) -> Code;
    SCIPaddExprNonlinear(S, C, Object, f64) -> Code;
    SCIPtransformCons(S, C, *mut C) -> Code;
    SCIPgetTransformedCons(S, C, *mut C) -> Code;
    SCIPaddCons(S, C) -> Code;
    SCIPdelCons(S, C) -> Code;
    SCIPreleaseCons(S, *mut C) -> Code;
    SCIPconsGetData(C) -> Object;
    SCIPconsGetName(C) -> Text;
    SCIPconsIsActive(C) -> Bool;
    SCIPconsGetHdlr(C) -> Object;
    SCIPconsIsInitial(C) -> Bool;
    SCIPconsIsSeparated(C) -> Bool;
    SCIPconsIsEnforced(C) -> Bool;
    SCIPconsIsChecked(C) -> Bool;
    SCIPconsIsPropagated(C) -> Bool;
    SCIPconsIsDynamic(C) -> Bool;
    SCIPconsIsRemovable(C) -> Bool;
    SCIPconsIsStickingAtNode(C) -> Bool;
    SCIPconsIsLocal(C) -> Bool;
    SCIPconsIsModifiable(C) -> Bool;
    SCIPconsGetLhs(S, C, *mut Bool) -> f64;
    SCIPconsGetRhs(S, C, *mut Bool) -> f64;
    SCIPgetConsNVars(S, C, *mut c_int, *mut Bool) -> Code;
    SCIPgetConsVars(S, C, *mut V, c_int, *mut Bool) -> Code;
    SCIPgetConsVals(S, C, *mut f64, c_int, *mut Bool) -> Code;
    SCIPgetBinaryVarIndicator(C) -> V;
    SCIPgetSlackVarIndicator(C) -> V;
    SCIPgetNVarsBounddisjunction(S, C) -> c_int;
    SCIPgetVarsBounddisjunction(S, C) -> *const V;
    SCIPgetBoundtypesBounddisjunction(S, C) -> *const c_int;
    SCIPgetBoundsBounddisjunction(S, C) -> *const f64;
    SCIPgetExprNonlinear(C) -> Object;
    SCIPgetLhsNonlinear(C) -> f64;
    SCIPgetRhsNonlinear(C) -> f64;
    SCIPcreateExprVar(S, *mut Object, V, Callback, Object) -> Code;
    SCIPcreateExprPow(S, *mut Object, Object, f64, Callback, Object) -> Code;
    SCIPcreateExprAbs(S, *mut Object, Object, Callback, Object) -> Code;
    SCIPcreateConsBasicNonlinear(S, *mut C, Text, Object, f64, f64) -> Code;
    SCIPcreateExprSum(S, *mut Object, c_int, *const Object, *const f64, f64, Callback, Object) -> Code;
    SCIPremoveExprChildren(S, Object) -> Code;
    SCIPcreateExprProduct(S, *mut Object, c_int, *const Object, f64, Callback, Object) -> Code;
    SCIPreleaseExpr(S, *mut Object) -> Code;
    SCIPexprGetHdlr(Object) -> Object;
    SCIPexprhdlrGetName(Object) -> Text;
    SCIPexprGetNChildren(Object) -> c_int;
    SCIPexprGetChildren(Object) -> *const Object;
    SCIPgetVarExprVar(Object) -> V;
    SCIPgetValueExprValue(Object) -> f64;
    SCIPgetCoefsExprSum(Object) -> *const f64;
    SCIPgetConstantExprSum(Object) -> f64;
    SCIPgetCoefExprProduct(Object) -> f64;
    SCIPgetExponentExprPow(Object) -> f64;
    SCIPgetVars(S) -> *const V;
    SCIPgetNVars(S) -> c_int;
    SCIPgetNActivePricers(S) -> c_int;
    SCIPgetNActiveBenders(S) -> c_int;
    SCIPincludePresolBasic(S, *mut Object, Text, Text, c_int, c_int, c_uint, Callback, Object) -> Code;
    SCIPupdateLocalLowerbound(S, f64) -> Code;
    SCIPcreateVarBasic(S, *mut V, Text, f64, f64, f64, c_int) -> Code;
    SCIPaddVar(S, V) -> Code;
    SCIPcaptureVar(S, V) -> Code;
    SCIPreleaseVar(S, *mut V) -> Code;
    SCIPgetTransformedVar(S, V, *mut V) -> Code;
    SCIPgetVarCopy(S, S, V, *mut V, Object, Object, Bool, *mut Bool) -> Code;
    SCIPgetProbvarSum(S, *mut V, *mut f64, *mut f64) -> Code;
    SCIPaddVarLocksType(S, V, c_int, c_int, c_int) -> Code;
    SCIPmarkDoNotMultaggrVar(S, V) -> Code;
    SCIPvarMarkRelaxationOnly(V);
    SCIPvarIsRelaxationOnly(V) -> Bool;
    SCIPvarIsOriginal(V) -> Bool;
    SCIPvarGetName(V) -> Text;
    SCIPvarGetIndex(V) -> c_int;
    SCIPvarGetType(V) -> c_int;
    SCIPvarGetStatus(V) -> c_int;
    SCIPvarGetObj(V) -> f64;
    SCIPvarGetLbGlobal(V) -> f64;
    SCIPvarGetUbGlobal(V) -> f64;
    SCIPvarGetLbLocal(V) -> f64;
    SCIPvarGetUbLocal(V) -> f64;
    SCIPvarGetMultaggrNVars(V) -> c_int;
    SCIPvarGetMultaggrVars(V) -> *const V;
    SCIPvarGetMultaggrScalars(V) -> *const f64;
    SCIPvarGetMultaggrConstant(V) -> f64;
    SCIPtightenVarLb(S, V, f64, Bool, *mut Bool, *mut Bool) -> Code;
    SCIPtightenVarUb(S, V, f64, Bool, *mut Bool, *mut Bool) -> Code;
    SCIPcreateEmptyRowConshdlr(S, *mut Object, Object, Text, f64, f64, Bool, Bool, Bool) -> Code;
    SCIPaddVarsToRow(S, Object, c_int, *const V, *const f64) -> Code;
    SCIPaddRow(S, Object, Bool, *mut Bool) -> Code;
    SCIPmarkRowNotRemovableLocal(S, Object);
    SCIPisNLPConstructed(S) -> Bool;
    SCIPcreateNlRow(S, *mut Object, Text, f64, c_int, *const V, *const f64, Object, f64, f64, c_int) -> Code;
    SCIPaddNlRow(S, Object) -> Code;
    SCIPreleaseNlRow(S, *mut Object) -> Code;
    SCIProwIsInLP(Object) -> Bool;
    SCIProwGetNNonz(Object) -> c_int;
    SCIPreleaseRow(S, *mut Object) -> Code;
    SCIPgetSolVals(S, Object, c_int, *const V, *mut f64) -> Code;
    SCIPcreateSol(S, *mut Object, Object) -> Code;
    SCIPsetSolVals(S, Object, c_int, *const V, *const f64) -> Code;
    SCIPtrySolFree(S, *mut Object, Bool, Bool, Bool, Bool, Bool, *mut Bool) -> Code;
    SCIPaddSolFree(S, *mut Object, *mut Bool) -> Code;
    SCIPgetSolTransObj(S, Object) -> f64;
    SCIPsolIsOriginal(Object) -> Bool;
    SCIPgetUpperbound(S) -> f64;
    SCIPgetCutoffbound(S) -> f64;
    SCIPgetLPSolstat(S) -> c_int;
    SCIPgetNLPBranchCands(S) -> c_int;
    SCIPgetNLPIterations(S) -> i64;
    SCIPgetNPseudoBranchCands(S) -> c_int;
    SCIPgetPseudoBranchCands(S, *mut *const V, *mut c_int, *mut c_int) -> Code;
    SCIPgetDepth(S) -> c_int;
    SCIPinProbing(S) -> Bool;
    SCIPgetCurrentNode(S) -> Object;
    SCIPnodeGetNumber(Object) -> i64;
    SCIPnodeGetParent(Object) -> Object;
    SCIPnodeGetParentBranchings(Object, *mut V, *mut f64, *mut c_int, *mut c_int, c_int);
    SCIPcreateChild(S, *mut Object, f64, f64) -> Code;
    SCIPcalcNodeselPriority(S, V, c_int, f64) -> f64;
    SCIPcalcChildEstimate(S, V, f64) -> f64;
    SCIPchgVarUbNode(S, Object, V, f64) -> Code;
    SCIPbranchVar(S, V, *mut Object, *mut Object, *mut Object) -> Code;
    SCIPbranchVarVal(S, V, f64, *mut Object, *mut Object, *mut Object) -> Code;
    SCIPgetSymgraphSymtype(Object) -> c_int;
    SCIPaddSymgraphConsnode(S, Object, C, f64, f64, *mut c_int) -> Code;
    SCIPaddSymgraphOpnode(S, Object, c_int, *mut c_int) -> Code;
    SCIPaddSymgraphEdge(S, Object, c_int, c_int, Bool, f64) -> Code;
    SCIPaddSymgraphVarAggregation(S, Object, c_int, *const V, *const f64, c_int, f64) -> Code;
}

static API: OnceLock<Api> = OnceLock::new();

/// Only code that SCIP calls, or that follows a successful [`bind`], may ask for it.
pub(super) fn api() -> &'static Api {
    API.get().expect("SCIP's functions are bound before they are used")
}

pub(super) fn is_bound() -> bool {
    API.get().is_some()
}

/// Looks SCIP's functions up. A process has one SCIP, since a callback cannot tell which one called it.
///
/// # Safety
/// `find` returns null or the address of SCIP's function of that name, which stays loaded.
pub(crate) unsafe fn bind(find: impl Fn(&CStr) -> *mut c_void) -> Result<()> {
    let address = |name: &str| {
        let found = CStr::from_bytes_with_nul(name.as_bytes()).map_or(std::ptr::null_mut(), &find);
        let missing =
            || Error::Unsupported(format!("SCIP's function {} was not found", name.trim_end_matches('\0')));
        Some(found).filter(|found| !found.is_null()).ok_or_else(missing)
    };
    // SAFETY: this function has had the same signature in every SCIP.
    let major =
        unsafe { std::mem::transmute::<*mut c_void, unsafe extern "C" fn() -> c_int>(address(NAMES[0])?)() };
    if !(9..=10).contains(&major) {
        return Err(Error::Unsupported(format!(
            "this is SCIP {major}, but polycut knows only SCIP 9 and 10"
        )));
    }
    let found = Api::resolve(major, address)?;
    let wanted = found.SCIPcreate as usize;
    match API.get_or_init(|| found).SCIPcreate as usize == wanted {
        true => Ok(()),
        false => {
            Err(Error::Unsupported("polycut already works with another copy of SCIP in this process".into()))
        }
    }
}

/// The address that the linker gave a function of SCIP's, or null.
pub(super) fn linked(name: &CStr) -> *mut c_void {
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    if let Some(index) = NAMES.iter().position(|own| own.as_bytes() == name.to_bytes_with_nul()) {
        unsafe extern "C" {
            static polycut_linked_scip: [*mut c_void; NAMES.len()];
        }
        // SAFETY: the table above has one address for each name, and is not written after loading.
        return unsafe { polycut_linked_scip[index] };
    }
    let _ = name;
    std::ptr::null_mut()
}

/// Calls a function of SCIP's.
macro_rules! scip {
    ($name:ident($($argument:expr),* $(,)?)) => {{
        let function = $crate::hosts::scip::api::api().$name;
        #[allow(unused_unsafe)]
        unsafe { function($($argument),*) }
    }};
}

/// Calls a function of SCIP's, and returns its failure.
macro_rules! call {
    ($name:ident($($argument:expr),* $(,)?)) => {
        $crate::hosts::scip::api::succeeded(stringify!($name), $crate::hosts::scip::api::scip!($name($($argument),*)))?
    };
}

/// Calls a function that puts a new object in its second argument, and gives that object. A `;` stands in its place.
macro_rules! create {
    ($name:ident($scip:expr; $($argument:expr),* $(,)?)) => {{
        let mut created = std::ptr::null_mut();
        $crate::hosts::scip::api::call!($name($scip, &raw mut created, $($argument),*));
        created
    }};
}
pub(super) use {call, create, scip};

pub(super) fn succeeded(name: &str, code: Code) -> Result<()> {
    if code == OKAY { Ok(()) } else { Err(Error::Internal(format!("{name} failed with SCIP's code {code}"))) }
}

/// An array of SCIP's, valid until SCIP next changes it.
pub(super) fn array<'a, T>(start: *const T, count: c_int) -> &'a [T] {
    // SAFETY: SCIP gives the length with the array, which may be null only if it is empty.
    if count > 0 { unsafe { std::slice::from_raw_parts(start, count as usize) } } else { &[] }
}

pub(super) fn text(pointer: Text) -> String {
    // SAFETY: SCIP's names end in a NUL.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}

pub(super) fn c_text(text: &str) -> std::ffi::CString {
    std::ffi::CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Writes a line to SCIP's log, at its normal verbosity.
pub(super) fn log(scip: *mut Scip, line: &str) {
    const NORMAL_VERBOSITY: c_int = 3;
    let (format, line) = (c"polycut: %s\n", c_text(line));
    scip!(SCIPverbMessage(scip, NORMAL_VERBOSITY, std::ptr::null_mut(), format.as_ptr(), line.as_ptr()));
}

pub(super) fn warn(scip: S, warning: &str) {
    scip!(SCIPwarningMessage(scip, c"polycut: %s\n".as_ptr(), c_text(warning).as_ptr()));
}

/// None if this SCIP has no such parameter.
pub(super) fn parameter(scip: S, name: &CStr) -> Option<Object> {
    Some(scip!(SCIPgetParam(scip, name.as_ptr()))).filter(|parameter| !parameter.is_null())
}

pub(super) fn is_on(scip: S, switch: &CStr) -> bool {
    parameter(scip, switch).is_some_and(|parameter| scip!(SCIPparamGetBool(parameter)) != 0)
}

/// polycut's constraint handler in a SCIP.
pub(super) fn find_handler(scip: S) -> Result<Object> {
    let handler =
        if is_bound() { scip!(SCIPfindConshdlr(scip, NAME.as_ptr())) } else { std::ptr::null_mut() };
    require!(!handler.is_null(), "this SCIP has no polycut handler; call polycut_scip_include first");
    Ok(handler)
}
