"""The relaxation's best commitment by dynamic programming, where little but one store joins the steps."""
