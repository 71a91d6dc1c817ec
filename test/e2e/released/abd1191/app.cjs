module.exports = ({ url }, response) =>
  response
    .setHeader('Content-Type', 'application/json')
    .end(`{"url":"${url}","id":9007199254740993,"price":5.00,"note":"Zoë's \`quote\`","at":${Date.now()}}`)
