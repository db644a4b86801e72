# The public names. Type checkers and editors read this file, and so does __init__.py.

from . import datasets as datasets
from . import models as models
from .analysis import critical_value as critical_value
from .analysis import invasion_rate as invasion_rate
from .analysis import sweep as sweep
from .analysis import thresholds as thresholds
from .engine import Run as Run
from .engine import SimulationWarning as SimulationWarning
from .engine import simulate as simulate
from .experiment import Experiment as Experiment
from .fitting.census import Census as Census
from .fitting.census import read_census as read_census
from .loading import load as load
from .model import OU as OU
from .model import Bound as Bound
from .model import Compartment as Compartment
from .model import Criterion as Criterion
from .model import Delay as Delay
from .model import Event as Event
from .model import Hypothesis as Hypothesis
from .model import Jumps as Jumps
from .model import Model as Model
from .model import Parameter as Parameter
from .model import Scenario as Scenario
from .model import Series as Series
from .model import Species as Species
from .model import Variable as Variable
from .widgets import Challenge as Challenge
from .widgets import Equations as Equations
from .widgets import Explorer as Explorer
from .widgets import Histogram as Histogram
from .widgets import NoiseControls as NoiseControls
from .widgets import ParameterControls as ParameterControls
from .widgets import Paths as Paths
from .widgets import PhasePlane as PhasePlane
from .widgets import Question as Question
from .widgets import RegimeTimeline as RegimeTimeline
from .widgets import Risk as Risk
from .widgets import SurvivalMap as SurvivalMap
from .widgets import ThresholdGauge as ThresholdGauge
from .widgets import TimeAverages as TimeAverages

__version__: str
