"""The cohort step for whole people, as compiled loops. demography/ has the same method in readable form."""
