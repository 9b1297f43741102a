products: history-100-products.csv
history: {file: history-100-sales.csv.gz}
risk: {target: 3268.44, probability: 0.05}
