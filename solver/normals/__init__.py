"""From observation equations to normal equations, and from those to the field."""
