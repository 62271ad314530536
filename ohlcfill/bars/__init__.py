"""From a file or a frame to checked bars: detect the layout, parse it, repair what is bad."""
