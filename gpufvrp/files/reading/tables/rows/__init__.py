"""Step 3: what each row is. An order or a line of one, a vehicle or a type, a total, or nothing."""
