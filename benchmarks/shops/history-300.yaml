products: history-300-products.csv
history: {file: history-300-sales.csv.gz}
risk: {target: 7101.57, probability: 0.05}
