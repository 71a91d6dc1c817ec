openapi: 3.0.3
info: { title: Pet clinic, version: '1' }
servers:
  - url: https://clinic.example/v1
paths:
  /pets:
    get:
      tags: [Pets]
      summary: List the pets
      responses:
        '200': { description: The pets }
        4XX: { description: A bad query }
        default: { description: Anything else }
  /pets/{id}:
    get:
      tags: [Pets, Records]
      parameters:
        - { name: id, in: path, required: true, schema: { type: integer }, example: 7 }
      responses:
        '200': { description: The pet }
        '404': { description: No such pet }
  /health:
    get:
      responses:
        '204': { description: All is well }
