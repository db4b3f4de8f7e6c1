"""Format 3, as key="field". The keys are the format, and never change. A field is renamed here, and no file notices."""

from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.data.reduction import Reduction
from bayeslasso.families import FAMILIES
from bayeslasso.families.spread import SPREAD
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.model.layout import Layout
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.results import Draws, Mixture, SparseDraws, Spikes
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import PRIORS, Prior
from bayeslasso.storage.blocks import write_blocks
from bayeslasso.storage.codecs import Codec, array_or, compressed_columns, each, known, later, one_of, record
from bayeslasso.storage.labels import read_labels, write_labels
from bayeslasso.storage.models import restored_data, restored_model, trimmed
from bayeslasso.terms.columns import Dates, Factor, Numbers, Product
from bayeslasso.terms.correlation import Correlation
from bayeslasso.terms.cycle import Cycle
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.grouping import Grouping
from bayeslasso.terms.smooth import Smooth
from bayeslasso.terms.tensor import Margin, Tensor
from bayeslasso.terms.variables import WRAPPERS, Variable

# fmt: off
_LABELS = Codec(write_labels, read_labels)
_COMPRESSED = record(compressed_columns, values="data", rows="indices", starts="indptr", shape="shape")
_TABLE = array_or(_COMPRESSED)
_MATRIX = array_or(
    record(Implicit, source=("source", _TABLE), columns="columns", scale="scale", basis="basis", shares="shares")
)
_AXIS = record(Axis, name="name", low="low", high="high", dates="dates", zone="zone")
_PART = later(lambda: _TERM)
_TERM: Codec = one_of(
    numbers=(Numbers, record(Numbers, columns="columns")),
    dates=(Dates, record(Dates, source="source", zone="zone")),
    factor=(Factor, record(Factor, source="source", levels="levels", coded="coded", wrapped="wrapped")),
    product=(Product, record(Product, parts=("parts", each(_PART)), chosen="chosen", centres="centres")),
    smooth=(Smooth, record(Smooth, axis=("axis", _AXIS), degree="degree", knots="knots", tagged="tagged")),
    dictionary=(Dictionary, record(
        Dictionary, axis=("axis", _AXIS), edges="edges", knots="knots", degrees="degrees", kinds="kinds",
        straight="straight", waves="waves", bands="bands",
    )),
    cycle=(Cycle, record(
        Cycle, axis=("axis", _AXIS), period="period", orders="orders", sds="sds", bands="bands", tagged="tagged",
    )),
    tensor=(Tensor, record(
        Tensor, name="name", chosen="chosen", sds="sds", bands="bands", chances="chances", sizes="sizes",
        margins=("margins", each(record(Margin, term=("term", _PART), centres="centres", ends="ends"))),
        implied="implied",
    )),
)
_FUNCTION = Codec(read=lambda name: known({key: key for key in ("", *WRAPPERS)}, name))
_VARIABLES = each(record(Variable, source="source", function=("function", _FUNCTION), arithmetic="arithmetic"))
_GROUPING = record(
    Grouping, factors=("factors", each(_TERM)), cells="cells", terms=("terms", each(_TERM)), part="part",
    variables=("variables", _VARIABLES), transform="transform",
)
_CORRELATION = record(
    Correlation, text="text", time=("time", _TERM), series=("series", _GROUPING), step="step", months="months",
    whole="whole",
)
_DESIGN: Codec = record(
    Design, terms=("terms", each(_TERM)), sources="sources", labels=("labels", _LABELS), formula="formula",
    derived=("derived", _VARIABLES), offsets=("offsets", _VARIABLES), groupings=("groupings", each(_GROUPING)),
    noise=("noise", later(lambda: _DESIGN)), correlation=("correlation", _CORRELATION),
)
_FAMILY = Codec(lambda family: family.name, lambda name: known({**FAMILIES, SPREAD.name: SPREAD}, name))
_ROWS = record(
    Observations, values=("values", _TABLE), weights="weights", precision="precision", index=("index", _LABELS),
    offset="offset", trials="trials", spare="spare", spare_names="spare_names", members="members",
    spreads="spreads", times="times",
)
_REDUCTION = record(
    Reduction, n="n", rows="rows", mean="mean", factor=("factor", _MATRIX), low="low", high="high", unit="unit",
    log_precision="log_precision",
)
_DATA = record(
    restored_data, design=("design", _DESIGN), family=("family", _FAMILY), target="target",
    observations=("observations", _ROWS), reduction=("reduction", _REDUCTION), columns="columns",
    dropped="dropped",
)
_PRIOR = record(
    Prior, name=("name", Codec(read=lambda name: known(PRIORS, name) and name)), a0="a0", b0="b0", g0="g0", h0="h0",
    polynomial="polynomial", settings=("settings", Codec(dict, lambda settings: tuple(settings.items()))),
)
_PROBLEM = record(
    dict, rows=("rows", _MATRIX), n="n", p="p", a0="a0", b0="b0", prior=("prior", Codec(write_blocks)),
    normal_variance="normal_variance", log_jacobian="log_jacobian",
)
_LAYOUT = record(Layout, offset="offset", inner="inner", factor="factor", flat="flat", slope="slope", root="root")
_WHOLE_MODEL = record(
    restored_model, data=("data", _DATA), prior=("prior", _PRIOR), intercept="intercept", standardize="standardize",
    problem=("problem", _PROBLEM), layout=("layout", _LAYOUT), spread=("spread", later(lambda: _MODEL)),
)
_MODEL: Codec = Codec(lambda spec: trimmed(_WHOLE_MODEL.write(spec), spec), _WHOLE_MODEL.read)
_DRAWS = record(
    Draws, beta="beta", phi="phi", parameters="parameters", independent="independent", stats="stats", info="info",
    faults="faults", compile_seconds="compile_seconds", flat="flat", has_phi="has_phi", elbo_trace="elbo_trace",
    spread=("spread", later(lambda: _SPARSE_DRAWS)),
)
_SPARSE_DRAWS: Codec = record(
    SparseDraws, values="values", columns="columns", starts="starts", size="size", phi="phi", parameters="parameters",
    independent="independent", stats="stats", info="info", faults="faults", compile_seconds="compile_seconds",
    flat="flat", has_phi="has_phi", elbo_trace="elbo_trace", spread=("spread", later(lambda: _SPARSE_DRAWS)),
)
_MIXTURE = record(
    Mixture, weight="weight", mean="mean", precision="precision", variance="variance", shape="shape", rate="rate",
    lam_gamma="lam_gamma", lam_nodes="lam_nodes", normal_covariance="normal_covariance", elbo_trace="elbo_trace",
    info="info", faults="faults", compile_seconds="compile_seconds",
)
_SPIKES = record(
    Spikes, inclusion="inclusion", mean="mean", variance="variance", shape="shape", rate="rate", lam_gamma="lam_gamma",
    elbo_trace="elbo_trace", info="info", faults="faults", compile_seconds="compile_seconds",
)
_POSTERIOR = one_of(
    draws=(Draws, _DRAWS), sparse_draws=(SparseDraws, _SPARSE_DRAWS), mixture=(Mixture, _MIXTURE),
    spikes=(Spikes, _SPIKES),
)
_FIT = record(
    Inference, model=("spec", _MODEL), backend="backend", random_seed="random_seed", seconds="seconds",
    compile_seconds="compile_seconds", options="options", noise="noise", posterior=("posterior", _POSTERIOR),
)
_BAND = record(Band, edges="edges", mean="mean", covariance="covariance", noise_variance="noise_variance", df="df")
_CURVE = record(
    Searched, method="method", random_seed="random_seed", smooth=("smooth", _TERM), target="target",
    observations=("observations", _ROWS), candidates="candidates", path="path", band=("band", _BAND),
    fit=("refit", _FIT), posterior=("posterior", _FIT),
)
DOCUMENT = one_of(fit=(Inference, _FIT), curve=(Searched, _CURVE))
# fmt: on
