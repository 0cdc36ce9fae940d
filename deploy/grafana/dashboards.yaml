apiVersion: 1
providers:
  - {name: pcad-stream, type: file, options: {path: /dashboards}}
