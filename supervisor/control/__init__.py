"""The control laws of Zhang et al., in numpy alone and vectorised over zones."""
