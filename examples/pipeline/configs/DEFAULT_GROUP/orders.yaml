page-size: 50
