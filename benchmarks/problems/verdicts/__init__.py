"""Seeded problems on which a convergence test is easily wrong. No answer comes from ywlcg."""
