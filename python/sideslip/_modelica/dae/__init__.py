"""From Rumoca's differential-algebraic equations (DAE) to sorted and solved CasADi expressions."""
