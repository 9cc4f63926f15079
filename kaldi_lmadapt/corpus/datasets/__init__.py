"""AMI, Switchboard and WSJ, as their Kaldi recipes prepare them."""
