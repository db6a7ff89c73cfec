"""Nonlinear model predictive control after Botes, Botha and Els.

Numbers in brackets are the equations of "Real-time lateral stability and steering
characteristic control using non-linear model predictive control".

`published` has the paper's controller, `model` its vehicle and `controller` what it shares with
`delay_aware`, our extension.
"""
