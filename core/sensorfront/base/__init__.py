"""What every other part uses: errors, arrays and kernels, options, and writing files."""
