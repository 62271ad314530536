"""What every layer uses: errors, arrays, Arrow buffers, atomic files, zones and notation."""
