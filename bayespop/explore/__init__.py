"""The workbench: a local web page on which a committee tries out views and priors. docs/workbench.md describes it."""
