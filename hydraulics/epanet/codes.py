"""The EPANET toolkit's constants, under its own names without the EN_ prefix."""

from enum import IntEnum

# Node properties.
ELEVATION, EMITTER, TANKLEVEL, DEMAND, HEAD = 0, 3, 8, 9, 10
PATTERN, TANKDIAM, MINLEVEL, MAXLEVEL, CANOVERFLOW, FULLDEMAND = 2, 17, 20, 21, 26, 32
MINVOLUME, VOLCURVE, TANKVOLUME, INITQUAL, QUALITY = 18, 19, 24, 4, 12
TANK_SHAPE = TANKDIAM, MINVOLUME, VOLCURVE
# Link properties.
DIAMETER, LENGTH, ROUGHNESS, MINORLOSS, INITSTATUS, INITSETTING = 0, 1, 2, 3, 4, 5
FLOW, VELOCITY, STATUS, SETTING, ENERGY, LINKPATTERN = 8, 9, 11, 12, 13, 15
PUMP_STATE, PUMP_POWER, PUMP_HCURVE, LEAK_AREA, LEAK_EXPAN = 16, 18, 19, 26, 27
PUMP_ECURVE, PUMP_ECOST, PUMP_EPAT = 20, 21, 22
# Counts.
NODECOUNT, TANKCOUNT, LINKCOUNT, PATCOUNT, CONTROLCOUNT, RULECOUNT = 0, 1, 2, 3, 5, 6
# Times.
DURATION, HYDSTEP, PATTERNSTEP, PATTERNSTART, REPORTSTEP, RULESTEP, STARTTIME = 0, 1, 3, 4, 5, 7, 10
# Options.
TRIALS, ACCURACY, DEMANDMULT, HEADERROR, HEADLOSSFORM = 0, 1, 4, 5, 7
SP_GRAVITY, SP_VISCOS, DEMANDPATTERN, PRESS_UNITS = 12, 13, 23, 25
EXTRA_TRIALS, EMITBACKFLOW = 14, 24  # The first is EN_UNBALANCED.
EMITEXPON, FLOWCHANGE, CHECKFREQ, MAXCHECK, DAMPLIMIT = 3, 6, 15, 16, 17
GLOBALEFFIC, GLOBALPRICE, GLOBALPATTERN, DEMANDCHARGE = 8, 9, 10, 11
PRESSURE_UNITS = ("psi", "kPa", "m", "bar", "ft")
AGE = 2  # A kind of water quality.
# Statistics of the last solve.
ITERATIONS, RELATIVEERROR = 0, 1
# Kinds of object, node and control.
LINK = 1
TANK = 2
LOWLEVEL, HILEVEL, TIMER, TIMEOFDAY = range(4)
# In a rule: how a premise joins those before it, what it is about, what it reads, and how it compares.
R_OR = 3
R_NODE, R_LINK, R_SYSTEM = 6, 7, 8
R_DEMAND, R_HEAD, R_GRADE, R_LEVEL, R_PRESSURE, R_FLOW, R_STATUS, R_SETTING = range(8)
R_TIME, R_CLOCKTIME, R_FILLTIME, R_DRAINTIME = 9, 10, 11, 12
R_EQ, R_NE, R_LE, R_GE, R_LT, R_GT = range(6)
R_IS_OPEN, R_IS_CLOSED, R_IS_ACTIVE = 1, 2, 3
# The setting of a valve that a status holds open or closed.
MISSING = -1e10
# A link's INITSTATUS.
CLOSED, OPEN = 0, 1
# A link's PUMP_STATE. Those below STATE_SHUT are closed by their own flow, not by the file or a control.
STATE_XHEAD, STATE_SHUT, STATE_OPEN, STATE_ACTIVE, STATE_XFCV, STATE_XPRESSURE = 0, 2, 3, 4, 6, 7
STATE_TEMPCLOSED = 1
# Starts a solve from fresh flows. With 0 it starts from the last design's, and results depend on order.
INITFLOW = 10
LONGEST_ID_BYTES, KILOWATTS_PER_HORSEPOWER = 31, 0.7457
# Return codes: 1 to 6 are warnings, and those above this are errors.
LAST_WARNING = 100
UNBALANCED, ILL_CONDITIONED = 1, 110
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = 0, 1, 2
FORMULA_NAMES = ("Hazen-Williams", "Darcy-Weisbach", "Chezy-Manning")


class LinkType(IntEnum):
    CVPIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9
