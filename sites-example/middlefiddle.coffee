# A site file as MiddleFiddle users wrote them: a factory, in CoffeeScript.
module.exports = (Mf) ->
  report = (req, res, next) ->
    res.on 'headers', (headers) ->
      headers['server'] = 'Apache'
    res.on 'body', ->
      Mf.log.info "#{req.href} has #{res.body.length} bytes"
    next()

  [
    Mf.user_agent 'GoogleBot'
    Mf.replace (text, req, res) ->
      return false unless /html/.test res.headers['content-type']
      text.replace /repositories/gi, 'suppositories'
    report
  ]
