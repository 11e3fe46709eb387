"""What to do: scenarios, costs, budgets and controls."""
