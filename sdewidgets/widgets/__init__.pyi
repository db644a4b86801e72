# The public names. Type checkers and editors read this file, and so does __init__.py.

import sdewidgets.experiment

from .controls.noise import NoiseControls as NoiseControls
from .controls.parameters import ParameterControls as ParameterControls
from .explorer import Explorer as Explorer
from .stills import with_still as with_still
from .teaching.activity import Activity as Activity
from .teaching.challenge import Challenge as Challenge
from .teaching.coin_toss import CoinToss as CoinToss
from .teaching.question import Question as Question
from .teaching.sketch import Sketch as Sketch
from .views.averages import TimeAverages as TimeAverages
from .views.census.forecast import Forecast as Forecast
from .views.comparing.side_by_side import SideBySide as SideBySide
from .views.equations import Equations as Equations
from .views.extinction.view import ExtinctionTimes as ExtinctionTimes
from .views.gauge.view import ThresholdGauge as ThresholdGauge
from .views.histogram import Histogram as Histogram
from .views.invasion_graph.view import InvasionGraph as InvasionGraph
from .views.paths import Paths as Paths
from .views.phase import PhasePlane as PhasePlane
from .views.risk import Risk as Risk
from .views.survival_map.view import SurvivalMap as SurvivalMap
from .views.theory.food_web.view import FoodWeb as FoodWeb
from .views.theory.lyapunov.view import Lyapunov as Lyapunov
from .views.theory.moments import Moments as Moments
from .views.timeline.view import RegimeTimeline as RegimeTimeline

Experiment = sdewidgets.experiment.Experiment  # lazy_loader refuses a `from` outside this folder
