"""The engine's options, one row each, for Python, Cython, the command line and checkpoints.

To add one, give it a field in `Settings`, a row here, and a place in the signature of `minimize`.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, floor, nextafter
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport strcmp

from .records cimport AUTOMATIC

from .direction.formulas import METHODS
from .records import Conditions


cpdef enum Kind:
    NUMBER  # a double
    COUNT   # an int64_t
    CHOICE  # an int: a place in CHOICES[name]
    FLAG    # an int: 0, 1 or AUTOMATIC


cdef enum:
    MOST_ROWS = 64
    NOT_WHOLE = -2  # stands for a fraction, so that find_fault reports it


cdef struct Row:
    const char* name
    Kind kind
    Py_ssize_t offset  # in Settings
    double least
    double most
    const char* rule


cdef Settings DEFAULTS
cdef Row[MOST_ROWS] ROWS
cdef int ROW_COUNT = 0
KINDS = {}
CHOICES = {"method": METHODS, "line_search": tuple(map(str.lower, Conditions.__members__))}


cdef void declare(const char* name, Kind kind, void* field, double default, double least,
                  double most, const char* rule):
    """The range is closed. An option that is AUTOMATIC by default may also be set so."""
    global ROW_COUNT
    ROWS[ROW_COUNT] = Row(name, kind, <char*>field - <char*>&DEFAULTS, least, most, rule)
    write(&DEFAULTS, &ROWS[ROW_COUNT], default)
    ROW_COUNT += 1
    KINDS[name.decode()] = Kind(kind).name.lower()


cdef void declare_all(Settings* d):
    cdef double above_0 = nextafter(0, 1), inf = INFINITY
    declare("method", CHOICE, &d.method, 0, 0, len(METHODS) - 1,
            "method must be one of the direction formulas")
    declare("line_search", CHOICE, &d.line_search, 0, 0, 1, "line_search must be YWL or WOLFE")
    # These three are the paper's. find_fault also compares them with one another.
    declare("delta", NUMBER, &d.delta, 0.1, above_0, nextafter(0.5, 0),
            "delta must lie in (0, 1/2)")
    declare("delta1", NUMBER, &d.delta1, 0.05, above_0, inf, DELTA1_RULE)
    declare("sigma", NUMBER, &d.sigma, 0.9, above_0, nextafter(1, 0), SIGMA_RULE)
    # The paper's 1e-3 damps d whenever |d| > 30 |g|, as on any ill-conditioned problem.
    declare("psi1", NUMBER, &d.psi1, 1e-10, above_0, DBL_MAX, PSI_RULE)
    declare("psi2", NUMBER, &d.psi2, 1e-10, above_0, DBL_MAX, PSI_RULE)
    declare("psi3", NUMBER, &d.psi3, 1e-10, above_0, DBL_MAX, PSI_RULE)
    declare("gtol", NUMBER, &d.gtol, AUTOMATIC, 0, inf, "gtol must be at least 0")
    declare("norm", NUMBER, &d.norm, inf, 1, inf, "norm must be at least 1, or inf")
    declare("rtol", NUMBER, &d.rtol, 0, 0, nextafter(1, 0), "rtol must lie in [0, 1)")
    declare("ftol", NUMBER, &d.ftol, 0, 0, inf, "ftol must be at least 0")
    declare("maxiter", COUNT, &d.maxiter, AUTOMATIC, 0, inf,
            "maxiter must be a whole number, at least 0")
    declare("maxfun", COUNT, &d.maxfun, inf, 1, inf, "maxfun must be a whole number, at least 1")
    declare("max_time", NUMBER, &d.max_time, inf, 0, inf, "max_time must be at least 0")
    declare("max_step", NUMBER, &d.max_step, inf, above_0, inf, "max_step must be positive")
    declare("memory", COUNT, &d.memory, AUTOMATIC, 0, inf,
            "memory must be a whole number of pairs, at least 0, or 'auto'")
    declare("predict", FLAG, &d.predict, AUTOMATIC, 0, 1, "predict must be on, off or 'auto'")
    declare("threads", COUNT, &d.threads, 1, 1, inf, "threads must be a whole number, at least 1")


cdef const char* DELTA1_RULE = "delta1 must lie in (0, delta)"
cdef const char* SIGMA_RULE = "sigma must lie in (delta, 1)"
cdef const char* PSI_RULE = "psi must be positive and finite"
declare_all(&DEFAULTS)


cdef int64_t as_count(double value) noexcept nogil:
    if not (value >= AUTOMATIC and value == floor(value)):
        return NOT_WHOLE
    return INT64_MAX if value >= 9e18 else <int64_t>value


cdef void write(Settings* settings, const Row* row, double value) noexcept nogil:
    cdef char* field = <char*>settings + row.offset
    if row.kind == NUMBER:
        (<double*>field)[0] = value
    elif row.kind == COUNT:
        (<int64_t*>field)[0] = as_count(value)
    elif row.kind == CHOICE:
        (<int*>field)[0] = <int>as_count(value) if value <= row.most else NOT_WHOLE
    else:
        (<int*>field)[0] = AUTOMATIC if value == AUTOMATIC else value != 0


cdef double read(const Settings* settings, const Row* row) noexcept nogil:
    cdef const char* field = <const char*>settings + row.offset
    if row.kind == NUMBER:
        return (<const double*>field)[0]
    return (<const int64_t*>field)[0] if row.kind == COUNT else (<const int*>field)[0]


cdef Settings default_settings() noexcept nogil:
    return DEFAULTS


cdef bint assign(Settings* settings, const char* name, double value) noexcept nogil:
    """Set one option, and return whether there is one of that name."""
    cdef int i
    for i in range(ROW_COUNT):
        if strcmp(name, ROWS[i].name) == 0:
            write(settings, &ROWS[i], value)
            return True
    return False


cdef const char* find_fault(const Settings* settings) noexcept nogil:
    """Return the first rule that the settings break, led by the option's name, or NULL."""
    cdef double value
    cdef int i
    for i in range(ROW_COUNT):
        value = read(settings, &ROWS[i])
        if not (ROWS[i].least <= value <= ROWS[i].most
                or value == AUTOMATIC == read(&DEFAULTS, &ROWS[i])):
            return ROWS[i].rule
    if not settings.delta1 < settings.delta:
        return DELTA1_RULE
    if not settings.delta < settings.sigma:
        return SIGMA_RULE
    if settings.predict > 0 and settings.paper:
        return "predict must be off with preset='paper', whose trial steps are fixed"
    return NULL


cdef dict as_options(const Settings* settings):
    """The inverse of `from_options`."""
    options = {ROWS[i].name.decode(): read(settings, &ROWS[i]) for i in range(ROW_COUNT)}
    return options | {"paper": float(settings.paper), "differenced": float(settings.differenced)}


cdef Settings with_scipy_rules(Settings settings, dict options) except *:
    settings.scipy_ftol = options.get("scipy_ftol", 0)
    settings.scipy_xrtol = options.get("scipy_xrtol", 0)
    settings.scipy_maxls = options.get("scipy_maxls", 0)
    settings.norm = options.get("scipy_norm", settings.norm)  # SciPy allows an order under 1
    return settings


cdef Settings from_options(dict options) except *:
    """Python may also set "paper", "differenced" and SciPy's stop rules, which are no options."""
    cdef Settings settings = DEFAULTS
    for name, value in options.items():
        if name == "paper":
            settings.paper = value
        elif name == "differenced":
            settings.differenced = int(value)
        elif name.startswith("scipy_"):
            pass
        elif not assign(&settings, (<str>name).encode(), value):
            raise ValueError(f"unknown option {name!r}")
    cdef const char* fault = find_fault(&settings)
    if fault == NULL:
        return with_scipy_rules(settings, options)
    rule = fault.decode()
    name = rule.split()[0]
    if name == "psi":
        raise ValueError(f"{rule}, got {settings.psi1, settings.psi2, settings.psi3}")
    raise ValueError(f"{rule}, got {(as_options(&settings) | options)[name]:g}")


AUTOMATIC_BY_DEFAULT = frozenset(
    [name for name, value in as_options(&DEFAULTS).items() if value == AUTOMATIC])
