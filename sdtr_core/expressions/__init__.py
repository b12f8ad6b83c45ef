"""Expression graphs, their elements, and their exact derivatives. This package knows no file format."""
