"""Approximate GCDs, factors, roots and fractions of SymPy polynomials with inexact coefficients."""

from . import lowrank, plots
from ._api.bases import from_basis, to_basis
from ._api.compare import compare, compare_div
from ._api.factoring import approx_decompose, approx_factor, approx_roots, approx_sqf
from ._api.fractions import approx_apart, approx_cancel
from ._api.gcd import approx_div, approx_gcd, approx_lcm, nearest_singular
from ._api.linear_algebra import approx_jordan, approx_rank
from ._api.matrices import (
    bezout_matrix,
    convolution_matrix,
    multiplication_matrix,
    ruppert_matrix,
    sylvester_matrix,
)
from ._api.parser import parse_polynomial
from ._api.profile import degree_profile
from ._api.systems import approx_minreal
from ._api.trim import approx_trim
from ._base.errors import (
    AgcdError,
    AgcdWarning,
    AmbiguousStructureWarning,
    ConstraintError,
    ConvergenceWarning,
    InputError,
    LimitError,
    NoiseGapWarning,
    OptionError,
    ScalingWarning,
    ToleranceError,
)
from ._base.limits import limits
from ._reading.constraints import coeff
from ._results.matrices.certificates import JordanCertificate, RankCertificate
from ._results.matrices.jordan import JordanResult
from ._results.matrices.minreal import MinrealResult
from ._results.matrices.rank import RankResult
from ._results.matrices.system_certificates import MinrealCertificate
from ._results.polynomials import old_paths as _old_paths  # noqa: F401
from ._results.polynomials.certificate import Certificate, MatrixCertificate
from ._results.polynomials.common_factors import (
    DivisionResult,
    GcdResult,
    LcmResult,
    SingularResult,
)
from ._results.polynomials.comparisons import Comparison, ComparisonRow
from ._results.polynomials.expressions import ExpressionResult
from ._results.polynomials.factorizations import DecompositionResult, FactorResult, RootsResult
from ._results.polynomials.fractions import ApartResult, CancelResult
from ._results.polynomials.matrices import MatrixResult
from ._results.polynomials.profiles import DegreeProfile, ProfileEntry
from ._results.polynomials.result import Result
from ._results.polynomials.trimmed import TrimResult
from ._results.shared.storage import load as _load  # noqa: F401

__version__ = "0.1.0"
__all__ = [
    "AgcdError",
    "AgcdWarning",
    "AmbiguousStructureWarning",
    "ApartResult",
    "CancelResult",
    "Certificate",
    "Comparison",
    "ComparisonRow",
    "ConstraintError",
    "ConvergenceWarning",
    "DecompositionResult",
    "DegreeProfile",
    "DivisionResult",
    "ExpressionResult",
    "FactorResult",
    "GcdResult",
    "InputError",
    "JordanCertificate",
    "JordanResult",
    "MinrealCertificate",
    "MinrealResult",
    "LcmResult",
    "LimitError",
    "MatrixCertificate",
    "MatrixResult",
    "NoiseGapWarning",
    "OptionError",
    "ProfileEntry",
    "RankCertificate",
    "RankResult",
    "Result",
    "RootsResult",
    "ScalingWarning",
    "SingularResult",
    "ToleranceError",
    "TrimResult",
    "approx_apart",
    "approx_cancel",
    "approx_decompose",
    "approx_div",
    "approx_factor",
    "approx_gcd",
    "approx_jordan",
    "approx_minreal",
    "approx_lcm",
    "approx_rank",
    "approx_roots",
    "approx_sqf",
    "approx_trim",
    "bezout_matrix",
    "coeff",
    "compare",
    "compare_div",
    "convolution_matrix",
    "degree_profile",
    "from_basis",
    "limits",
    "lowrank",
    "multiplication_matrix",
    "nearest_singular",
    "parse_polynomial",
    "plots",
    "ruppert_matrix",
    "sylvester_matrix",
    "to_basis",
]
