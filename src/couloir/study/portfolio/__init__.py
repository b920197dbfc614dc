"""An insurer's portfolio: from the project to each model of claims, and from their losses to figures and tables."""
