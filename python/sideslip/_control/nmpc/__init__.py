"""Nonlinear model predictive control after Botes, Botha and Els.

Numbers in brackets are the equations of "Real-time lateral stability and steering
characteristic control using non-linear model predictive control".

`controller`, `published` and `delay_aware` declare the blocks and load without CasADi.
The other modules are imported only when a block is traced.
"""
