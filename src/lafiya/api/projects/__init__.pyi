from . import opening as opening
from . import packing as packing
