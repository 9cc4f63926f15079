from .api.adapt import adapt_lm as adapt_lm
from .api.adapt import first_pass_lm as first_pass_lm
from .api.compile import compile_lm as compile_lm
from .api.customize import Customization as Customization
from .api.customize import customize as customize
from .api.evaluate import perplexity as perplexity
from .api.evaluate import score_decodes as score_decodes
from .api.lattices import rescore_lattices as rescore_lattices
from .api.maxent import maxent_lm as maxent_lm
from .api.models import check_lm as check_lm
from .api.models import load_lm as load_lm
from .api.models import save_lm as save_lm
from .api.nbest import draw_nbest as draw_nbest
from .api.nbest import rescore_nbest as rescore_nbest
from .api.nbest_costs import NbestWeights as NbestWeights
from .api.pronounce import pronounce as pronounce
from .api.self_adapt import self_adapt as self_adapt
from .api.train import mix_lms as mix_lms
from .api.train import prune_lm as prune_lm
from .api.train import train_lm as train_lm
from .base.errors import LmAdaptError as LmAdaptError
from .corpus.options import TextOptions as TextOptions
from .corpus.text import text_of as text_of

__version__: str
