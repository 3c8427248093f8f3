"""What every layer uses: errors and notices, money, text, arrays and files."""
