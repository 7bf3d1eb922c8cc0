thing: VARVALUE
area: Area 5AB
version: 1.10
share: 25%
site: https://example.org/a_b
